"""Single comparisons, exact or numerical, from which a check's evidence is made."""

from typing import Any, NamedTuple

import numpy as np
import sympy as sp


class Fact(NamedTuple):
    holds: bool
    text: str
    exact: bool = False

    def __bool__(self) -> bool:
        return self.holds


def flattened(value: Any) -> list[sp.Expr]:
    if isinstance(value, tuple | list | sp.Tuple | sp.MatrixBase):
        return [entry for part in value for entry in flattened(part)]
    return [sp.sympify(value, strict=True)]


def is_zero(expr: sp.Expr) -> bool:
    """Decide exactly, for all values of the symbols. A float or an infinity proves nothing."""
    if expr.has(sp.Float, sp.nan, sp.zoo, sp.oo, -sp.oo):
        return False
    numerator = sp.together(expr).as_numer_denom()[0]
    try:
        ring = sp.QQ.poly_ring(*sorted(numerator.free_symbols, key=str))
        return not ring.from_sympy(numerator)  # far quicker than expand
    except ValueError:  # not a polynomial, as with exp(-ωT)
        return bool(sp.simplify(expr) == 0)


def same(left: Any, right: Any) -> bool:
    """Tell whether two expressions, matrices or tuples of them are exactly equal."""
    left, right = flattened(left), flattened(right)
    return 0 < len(left) == len(right) and all(
        is_zero(a - b) for a, b in zip(left, right, strict=True)
    )


def equal(what: str, left: Any, right: Any) -> Fact:
    """State that two SymPy expressions, matrices or lists of them are exactly equal."""
    return Fact(same(left, right), f"{what}: exact", exact=True)


def _largest(values: Any) -> float:
    return float(np.max(np.abs(np.asarray(values, dtype=complex))))


def below(what: str, values: Any, bound: float) -> Fact:
    """State that a number, or the largest entry of an array, is below `bound` in size."""
    size = _largest(values)
    if size < bound <= 1e-6:  # the digits of a rounding error differ between machines
        return Fact(True, f"{what}: below {bound:g}")
    return Fact(size < bound, f"{what}: {size:.3g} (must be below {bound:g})")


def above(what: str, values: Any, bound: float) -> Fact:
    """State that a number, or the largest entry of an array, is above `bound` in size."""
    size = _largest(values)
    return Fact(size > bound, f"{what}: {size:.4g} (must be above {bound:g})")


def holds(what: str, condition: Any) -> Fact:
    """State that a condition is true."""
    return Fact(bool(condition), what)
