"""The matrices printed beside (2), (3), (9), (11) and (24), for order n."""

from functools import cache

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from .symbols import T, b0, gains, observer_gains, z_inv


def observer_model(n: int) -> tuple[sp.Matrix, sp.Matrix, sp.Matrix]:
    """Return A, b and c of (2), as printed."""
    a = sp.zeros(n, 1).row_join(sp.eye(n)).col_join(sp.zeros(1, n + 1))
    return a, sp.Matrix([0] * (n - 1) + [b0, 0]), sp.Matrix([1] + [0] * n)


def virtual_plant(n: int) -> tuple[sp.Matrix, sp.Matrix, sp.Matrix]:
    """Return A_VP, b_VP and c_VP of (3), as printed."""
    a = sp.zeros(n - 1, 1).row_join(sp.eye(n - 1)).col_join(sp.zeros(1, n))
    return a, sp.Matrix([0] * (n - 1) + [1]), sp.Matrix([1] + [0] * (n - 1))


def held(a: sp.Matrix, b: sp.Matrix) -> tuple[sp.Matrix, sp.Matrix]:
    """Sum the printed series for the zero-order hold. For a chain of integrators they end."""
    terms = range(1, a.rows + 1)
    a_d = sum((a**i * T**i / sp.factorial(i) for i in terms), sp.eye(a.rows))
    return a_d, sum((a ** (i - 1) * T**i / sp.factorial(i) for i in terms), 0 * a) * b


def observer_matrices(n: int) -> tuple[sp.Matrix, sp.Matrix]:
    """Return A_ESO and b_ESO of (9), as printed, with the gains l left as symbols."""
    a, b, c = observer_model(n)
    a_d, b_d = held(a, b)
    l = observer_gains(n)
    return a_d - l * c.T * a_d, b_d - l * c.T * b_d


def feedback(n: int) -> sp.Matrix:
    """Return the row (kᵀ 1)."""
    return sp.Matrix([[*gains(n), 1]])


def _resolvent(matrix: sp.Matrix) -> sp.Matrix:
    adjugate, det = DomainMatrix.from_Matrix(sp.eye(matrix.rows) - z_inv * matrix).adj_det()
    return (adjugate.to_Matrix() / adjugate.domain.to_sympy(det)).as_immutable()


@cache
def observer_resolvent(n: int) -> sp.Matrix:
    """Return the inverse of I - z⁻¹·A_ESO."""
    return _resolvent(observer_matrices(n)[0])


@cache
def phi_eso(n: int) -> sp.Matrix:
    a_eso, b_eso = observer_matrices(n)
    return _resolvent((a_eso - b_eso * feedback(n) / b0).expand())
