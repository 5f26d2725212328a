"""Whether a form still holds the design once its coefficients and sums are rounded."""

import math
import warnings
from functools import lru_cache

import numpy as np

from .designs import Design
from .number_types import TYPES, stored
from .rational import exact, identity, solve

TOLERANCE = 1e-3


class PrecisionWarning(UserWarning):
    """Rounding in this form and number type can move the steady state by more than 0.1 %."""


@lru_cache(maxsize=256)
def steady_state_error(design: Design, form: str, error_based: bool, dtype: str) -> float:
    """Estimate the relative steady-state error of y that rounding to `dtype` causes.

    Each term of a state's update is wrong by up to half a unit in its last place, through its
    coefficient and again in every sample. The loop answers the root sum of squares as it would a
    constant load. The coefficients' actual errors would not do: they can cancel by luck, and in the
    state-space form they do so by construction.

    The plant is unknown, so the estimate covers r = 1 held by any u from 0 to k_1/b_0, the
    controller's own scale for u.
    """
    rounding = float(np.finfo(TYPES[dtype]).eps) / 2
    if form == "state-space":
        return rounding * _observer_sensitivity(design, error_based)

    # Σβ/(k_1/b_0): what is left of the filters' terms in the steady state.
    remainder = (-math.expm1(-design.k_eso * design.w_cl * design.dt)) ** (design.order + 1)
    if not remainder:
        return math.inf
    alpha, beta, gamma, k1_b0 = design.dual_feedback
    from_y = math.hypot(*beta) / abs(k1_b0)
    if form == "dual-feedback":
        from_u, from_r = math.hypot(*alpha, *gamma), 0.0
    else:  # the accumulator stalls on an increment below its last place
        from_u, from_r = abs(1 + math.fsum(design.transfer_function.alpha)), math.hypot(1, *alpha)
    if not error_based:
        return rounding * math.hypot(from_u, from_y, from_r) / remainder
    # With e = 0 the β do no harm, as long as their sum, the integral gain, survives.
    return rounding * from_u / remainder if rounding * from_y < remainder else math.inf


def _observer_sensitivity(design: Design, error_based: bool) -> float:
    try:
        settling = (identity(design.order + 1) - exact(design.a_eso)).T
        weights = solve(settling, exact(np.append(design.k, 1)[:, None]))[:, 0]
        sizes = abs(exact(design.b_eso) * exact(design.dual_feedback.k1_b0))
        sizes[-1] += exact(design.k)[0]  # the disturbance that balances u
        if not error_based:  # y itself; in true runs these errors average out to half or less
            sizes += (abs(exact(design.l)) + identity(design.order + 1)[0]) / 2
        return math.hypot(*(weights * sizes / exact(design.k)[0]))
    except (ZeroDivisionError, OverflowError):
        return math.inf


def _way_out(design: Design, form: str, error_based: bool, dtype: str) -> str:
    """Only the state-space form is offered in place of another: it is the same under any limit."""
    gains = np.hstack([design.b0, 1 / design.b0, design.k, design.l, design.b_eso, *design.a_eso])
    for other, other_type in ("state-space", dtype), (form, "double"), ("state-space", "double"):
        try:
            for value in gains.tolist():
                stored("a coefficient", value, other_type)
        except ValueError:
            continue
        # A true run can exceed the estimate, so a promise needs a margin.
        if steady_state_error(design, other, error_based, other_type) <= TOLERANCE / 3:
            return f"the {other} form in {other_type} would serve"
    return "no form is sure to serve, so sample more slowly"


def warn_if_lost(design: Design, form: str, error_based: bool, dtype: str, stacklevel: int) -> str:
    """Give a `PrecisionWarning` that names a way out, and return its text, if one is needed."""
    error = steady_state_error(design, form, error_based, dtype)
    if error <= TOLERANCE:
        return ""
    damage = f"be off by about {100 * error:.2g} %" if error < 0.5 else "be lost"
    message = (
        f"rounded to {dtype}, the {form} form no longer holds this design "
        f"(order {design.order}, w_cl*dt = {design.w_cl * design.dt:.3g}): its steady state "
        f"can {damage}; {_way_out(design, form, error_based, dtype)}"
    )
    warnings.warn(message, PrecisionWarning, stacklevel=stacklevel + 1)
    return message
