"""The paper's symbols. Vectors are columns, and n is the order."""

import sympy as sp

__all__ = [
    "T",
    "b0",
    "coefficients",
    "e",
    "estimate",
    "f",
    "gains",
    "k_eso",
    "lam",
    "observer_gains",
    "previous_estimate",
    "r",
    "state",
    "u",
    "u_0",
    "u_lim",
    "u_lim_previous",
    "w_cl",
    "y",
    "z",
    "z_cl",
    "z_eso",
    "z_inv",
]

T, w_cl, k_eso = sp.symbols("T w_cl k_eso", positive=True)
b0, z_cl, z_eso = sp.symbols("b0 z_cl z_eso")
lam, z, z_inv = sp.symbols("lambda z z_inv")
r, y, e, f, u, u_0, u_lim, u_lim_previous = sp.symbols("r y e f u u_0 u_lim u_lim_previous")


def _column(name: str, first: int, last: int) -> sp.Matrix:
    return sp.Matrix([sp.Symbol(name.format(i)) for i in range(first, last + 1)])


def gains(n: int) -> sp.Matrix:
    """Return k_1 … k_n."""
    return _column("k_{}", 1, n)


def observer_gains(n: int) -> sp.Matrix:
    """Return l_1 … l_(n+1)."""
    return _column("l_{}", 1, n + 1)


def state(n: int) -> sp.Matrix:
    """Return x_1 … x_n: the output and its derivatives."""
    return _column("x_{}", 1, n)


def estimate(n: int) -> sp.Matrix:
    """Return x̂_1 … x̂_(n+1): the estimated state, and last the estimated total disturbance."""
    return _column("xhat_{}", 1, n + 1)


def previous_estimate(n: int) -> sp.Matrix:
    """Return the estimate of one sample earlier."""
    return _column("xhat_{}_previous", 1, n + 1)


def coefficients(name: str, first: int, last: int) -> sp.Matrix:
    """Return "alpha", "beta" or "gamma" with the indices first … last."""
    return _column(name + "_{}", first, last)
