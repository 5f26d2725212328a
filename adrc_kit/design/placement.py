"""Pole placement for any order, in exact arithmetic.

The coefficients are small differences of numbers near 1, so floats lose them at fast sampling.
Here only the two poles are rounded; all that follows from them is a fraction. The gains, and the
polynomials in z - 1, are free of such differences, so they also take arrays of floats: many
designs at once. NumPy's solvers take no fractions, so the module begins with its own.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Exact = NDArray[Any]


def exact(values: Any) -> Exact:
    """Return the fractions that these floats or integers stand for."""
    array = np.asarray(values)
    return np.array([Fraction(value) for value in array.ravel().tolist()]).reshape(array.shape)


def identity(size: int) -> Exact:
    return exact(np.eye(size, dtype=int))


def solve(matrix: Exact, right: Exact) -> Exact:
    """Solve ``matrix @ x = right`` for a matrix x; ZeroDivisionError if there is no single one."""
    size = len(matrix)
    rows = np.hstack([matrix, right])
    for i in range(size):
        pivot = next((j for j in range(i, size) if rows[j, i]), i)
        rows[[i, pivot]] = rows[[pivot, i]]
        rows[i] = rows[i] / rows[i, i]
        for j in range(size):
            if j != i and rows[j, i]:
                rows[j] = rows[j] - rows[j, i] * rows[i]
    return rows[:, size:]


def is_stable(coefficients: Iterable[float]) -> bool:
    """Tell whether all roots lie inside the unit circle, by the Schur-Cohn recursion.

    A root finder cannot tell at fast sampling, where the roots crowd around z = 1.
    """
    a = [Fraction(c) for c in coefficients]
    while len(a) > 1:
        if abs(a[-1]) >= abs(a[0]):
            return False
        reflection = a[-1] / a[0]
        a = [c - reflection * mirrored for c, mirrored in zip(a[:-1], a[:0:-1], strict=True)]
    return True


def pole(decay: float) -> Fraction:
    """Return z = exp(-decay), with full relative precision in both z and 1 - z."""
    return 1 + Fraction(math.expm1(-decay)) if decay < 0.7 else Fraction(math.exp(-decay))


def gap(decay: Any) -> Any:
    """Return 1 - exp(-decay), for a fraction or an array."""
    if isinstance(decay, Fraction):
        return 1 - pole(float(min(decay, Fraction(1000))))
    return -np.expm1(-decay)


def sampled_chain(size: int, dt: Fraction) -> Exact:
    """Return the transition matrix of `size` integrators over one sampling interval."""
    terms = [dt**i / math.factorial(i) for i in range(size)]
    return np.array([[Fraction(0)] * i + terms[: size - i] for i in range(size)])


def _gain_map(shift: Exact, start: Exact) -> Exact:
    # In powers of 1/(z - 1), placing all m poles at 1 - p asks that the gains, multiplied by
    # shift^j @ start, give binomial(m, j + 1) p^(j + 1) for j = 0 ... m - 1.
    size = len(start)
    rows = [start]
    while len(rows) < size:
        rows.append(shift @ rows[-1])
    return solve(np.array(rows), exact(np.diag([math.comb(size, j + 1) for j in range(size)])))


@cache
def controller_map(order: int) -> Exact:
    """Return M with k = M @ (p, p², ...) for p = 1 - z_CL and T = 1: the solution of (13)."""
    a_d = sampled_chain(order + 1, Fraction(1))
    return _gain_map(a_d[:-1, :-1] - identity(order), a_d[:-1, -1])


@cache
def observer_map(order: int) -> Exact:
    """Return M with l = M @ (p, p², ...) for p = 1 - z_ESO and T = 1: the solution of (10)."""
    a_d = sampled_chain(order + 1, Fraction(1))
    return _gain_map(a_d.T - identity(order + 1), a_d[0])


def _powers(base: Any, exponents: range) -> Exact:
    return np.stack([base**i for i in exponents], axis=-1)


def _placed(gain_map: Exact, p: Any) -> Exact:
    powers = _powers(p, range(1, len(gain_map) + 1))
    return np.asarray(powers @ gain_map.T.astype(powers.dtype))


def binomial(size: int, root: Any) -> Exact:
    """Return the coefficients of (x + root)^size, highest power first."""
    return np.stack([math.comb(size, i) * root**i for i in range(size + 1)], axis=-1)


def continuous_gains(order: int, w_cl: Any) -> Exact:
    return binomial(order, w_cl)[..., :0:-1]  # (5)


def controller_gains(order: int, tuning: str, w_cl: Any, dt: Any) -> Exact:
    """Return k along the last axis, by (13) or by (5)."""
    if tuning != "discrete":
        return continuous_gains(order, w_cl)
    normalised = _placed(controller_map(order), gap(w_cl * dt))
    return np.asarray(normalised / _powers(dt, range(order, 0, -1)))


def observer(order: int, b0: Fraction, z_eso: Fraction, dt: Fraction) -> tuple[Exact, Exact, Exact]:
    """Return l, A_ESO and b_ESO of (9)."""
    l = _placed(observer_map(order), 1 - z_eso) / _powers(dt, range(order + 1))  # (10)
    a_d = sampled_chain(order + 1, dt)
    b_d = np.append(a_d[:-1, -1], 0) * b0  # b0·u enters where the disturbance does
    return l, a_d - np.outer(l, a_d[0]), b_d - l * b_d[0]


@cache
def _observer_tables(order: int, dtype: np.dtype[Any]) -> list[Exact]:
    """Return the parts of the observer that no tuning changes, for T = 1 and b0 = 1."""
    a_d = sampled_chain(order + 1, Fraction(1))
    to_l, drift = observer_map(order).T, a_d.T - identity(order + 1)
    b_d, binomials = np.append(a_d[:-1, -1], 0), binomial(order + 1, Fraction(1))
    return [table.astype(dtype) for table in (to_l, drift, b_d, binomials)]


def feedback_polynomials(k: Exact, p: Any) -> tuple[Exact, Exact, Exact]:
    """Return Δ, β and γ of the controller's transfer function, as polynomials in w = z - 1.

    With time counted in samples, the feedback (kᵀ 1)·x̂ is (z·β·y + γ·b0·u)/Δ: this is (32) and
    (33). Powers of w keep their digits in floats, where powers of z would not.

    The gains `k` lie along the last axis, as do the coefficients, highest power first.
    `p` is 1 - z_ESO. Both are fractions, or both are arrays of floats.
    """
    order = k.shape[-1]
    to_l, drift, b_d, binomials = _observer_tables(order, k.dtype)
    powers = np.asarray(p)[..., None] ** np.arange(order + 2).astype(k.dtype)
    delta, l = binomials * powers, powers[..., 1:] @ to_l
    feedback = np.concatenate([k, powers[..., :1]], axis=-1)
    inputs = np.stack([l, b_d - l * b_d[0]])
    # Faddeev and LeVerrier: adj(wI - (A_ESO - I)) times l and b_ESO, one power of w at a time.
    numerators, partial = [(feedback * inputs).sum(axis=-1)], inputs
    for i in range(1, order + 1):
        change = partial @ drift
        partial = change - l * (partial + change)[..., :1] + delta[..., i, None] * inputs
        numerators.append((feedback * partial).sum(axis=-1))
    beta, gamma = np.stack(numerators, axis=-1)
    return delta, beta, gamma


def in_powers_of_z(polynomial: Exact) -> Exact:
    """Rewrite a polynomial in z - 1 as one in z, by Horner's rule."""
    result = polynomial[:1]
    for coefficient in polynomial[1:]:
        result = np.append(result, coefficient) - np.append(0, result)
    return result
