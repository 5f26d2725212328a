"""Whether a form's coefficients still hold the design once they are rounded."""

import math
import warnings
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from .designs import Design
from .rational import Exact, exact, identity, solve

FORMS = ("state-space", "dual-feedback", "transfer-function")
TOLERANCE = 1e-3
_TYPES = {"double": np.float64, "float": np.float32}


class PrecisionWarning(UserWarning):
    """Rounding a form's coefficients moves its steady state by more than 0.1 %."""


@lru_cache(maxsize=256)
def steady_state_error(design: Design, form: str, error_based: bool, dtype: str) -> float:
    """Return the relative steady-state error that rounding the coefficients to `dtype` causes.

    The plant is unknown, so the operating point is r = 1 held by u = k_1/b_0, the controller's
    own scale for u. Rounding in the arithmetic comes on top of this.
    """

    def stored(values: Any) -> Exact:
        with np.errstate(over="ignore", under="ignore"):
            return exact(np.array(values, dtype=_TYPES[dtype], ndmin=1))

    n, k1_b0 = design.order, Fraction(design.dual_feedback.k1_b0)
    try:
        if form == "transfer-function":
            if error_based:
                # The accumulator makes the steady state exact while any integral gain is left.
                wanted = k1_b0 * Fraction(design.l[-1]) * Fraction(design.dt) ** n
                gain = stored(design.transfer_function.beta).sum() / wanted
                return 0.0 if 0.5 < gain < 2 else math.inf
            gamma, beta = map(stored, design._prefilter)
            return float(abs(gamma.sum() / (1 + beta.sum()) - 1))
        # Static gains of the feedback from y and from u_lim: k_1/b_0 and 1 before rounding.
        if form == "dual-feedback":
            alpha, beta, gamma, _ = map(stored, design.dual_feedback)
            from_y, from_u = beta.sum() / (1 + alpha.sum()), gamma.sum() / (1 + alpha.sum())
        else:
            inputs = np.column_stack([stored(design.l), -stored(design.b_eso)])
            estimate = solve(identity(n + 1) - stored(design.a_eso), inputs)
            from_y, from_u = stored([*design.k, 1]) @ estimate / Fraction(design.b0)
        return float(abs(from_y / k1_b0 - 1) + abs(from_u - 1))
    except (ZeroDivisionError, OverflowError):
        return math.inf


def warn_if_lost(design: Design, form: str, error_based: bool, dtype: str, stacklevel: int) -> str:
    """Give a `PrecisionWarning` that names a way out, and return its text, if one is needed."""
    error = steady_state_error(design, form, error_based, dtype)
    if error <= TOLERANCE:
        return ""
    ways_out = (
        f"the {other} form in {other_type} would serve"
        for other_type in (dtype, "double")
        for other in FORMS
        if steady_state_error(design, other, error_based, other_type) <= TOLERANCE
    )
    damage = f"is off by {100 * error:.2g} %" if error < 1 else "is lost"
    message = (
        f"rounded to {dtype}, the coefficients of the {form} form no longer hold this design "
        f"(order {design.order}, w_cl*dt = {design.w_cl * design.dt:.3g}): its steady state "
        f"{damage}; {next(ways_out, 'no form would serve, so sample more slowly')}"
    )
    warnings.warn(message, PrecisionWarning, stacklevel=stacklevel + 1)
    return message
