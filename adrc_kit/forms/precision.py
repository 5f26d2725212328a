"""Coefficients and limits in C's float and double, and whether a form survives the rounding."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..design.designs import Design
from ..limiter import Limiter, per_sample
from . import FORMS, record
from .program import Program

TYPES: dict[str, Any] = {"float": np.float32, "double": np.float64}
TOLERANCE = 1e-3  # of the steady state: about one count of a 10-bit sensor
RATE_TOLERANCE = 1e-2  # of a rate limit, which is seldom known more closely
HUGE = 1e150  # below this size no product with a coefficient can overflow a double


class PrecisionWarning(UserWarning):
    """Rounding can move the steady state by more than 0.1 %, or a rate limit by more than 1 %."""


class Rounded:
    """A controller's numbers in float or double. It refuses any that the type cannot hold.

    From the size `y_bound` on, r or y counts as faulty, and u does from `u_bound` on.
    """

    def __init__(self, program: Program, design: Design, limiter: Limiter, dtype: str) -> None:
        values = program.values(design)
        self.limits = _stored_limits(limiter, design.dt, dtype)
        self.constants = {name: _stored(name, value, dtype) for name, value in values.items()}
        self.y_bound = _input_bound(max(map(abs, values.values())), dtype)
        # The scaled form has b0 only inside its coefficients.
        self.u_bound = _input_bound(values.get("b", design.b0), dtype)


def _stored(what: str, value: float, dtype: str) -> Any:
    """Return the nearest number of the type, refusing one that overflows or vanishes."""
    info = np.finfo(TYPES[dtype])
    # A subnormal float has lost digits, and many processors read it as zero.
    smallest = float(info.smallest_normal if dtype == "float" else info.smallest_subnormal)
    if value and not smallest <= abs(value) <= float(info.max):
        remedy = "use double, or " if dtype == "float" else ""
        raise ValueError(
            f"{what} = {value:.6g} does not fit {dtype}, which holds sizes from {smallest:.3g} to "
            f"{info.max:.3g}; {remedy}choose units or a tuning that bring it nearer to 1"
        )
    return TYPES[dtype](value)


def _stored_limits(limiter: Limiter, dt: float, dtype: str) -> dict[str, Any]:
    """Return the limits of one sample, rounded inwards."""
    if any(rate and not rate * dt for rate in limiter.bounds[2:]):
        raise ValueError(f"rate * dt does not fit {dtype}: with dt = {dt:g} it vanishes")
    limits = {}
    for name, bound in per_sample(limiter, dt).items():
        inwards = 1 if name in ("low", "fall") else -1
        limit = _stored("rate * dt" if name in ("fall", "rise") else name, bound, dtype)
        if (float(limit) - bound) * inwards < 0:
            limit = np.nextafter(limit, TYPES[dtype](inwards * math.inf))
        limits[name] = limit
    if limits.get("low", -math.inf) > limits.get("high", math.inf):
        raise ValueError(
            f"low = {limiter.low!r} and high = {limiter.high!r} do not fit {dtype}, which has no "
            "number between them; widen them or use double"
        )
    return limits


def _input_bound(gain: float, dtype: str) -> Any:
    """Return the bound on an input that is multiplied by this gain.

    A state that only just fits would overflow in every later sample, and hold the output for
    ever. So leave a factor of a million free, or the square root of the range if that is less.
    """
    room = max(1.0, float(np.finfo(TYPES[dtype]).max) / max(1.0, abs(gain)))
    bound = 10.0 ** math.floor(math.log10(max(room / 1e6, math.sqrt(room))))
    return TYPES[dtype](min(bound, HUGE))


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
    return FORMS[form].steady_state_error(design, error_based, rounding)


def _remedy(design: Design, form: str, error_based: bool, dtype: str) -> str:
    """Name a form and type that would serve. The scaled form is the same under any limit."""
    for other, other_type in ("scaled", dtype), (form, "double"), ("scaled", "double"):
        try:
            Rounded(record(other, design.order, error_based), design, Limiter(), other_type)
        except (ValueError, OverflowError):
            continue
        # A real run can exceed the estimate, so recommend only what is well within it.
        if steady_state_error(design, other, error_based, other_type) <= TOLERANCE / 3:
            return f"the {other} form in {other_type} would serve"
    return "no form is sure to serve, so sample more slowly"


def steady_state_warning(design: Design, form: str, error_based: bool, dtype: str) -> str:
    """Return the text of a `PrecisionWarning` if rounding moves the steady state, or else ""."""
    error = steady_state_error(design, form, error_based, dtype)
    if error <= TOLERANCE:
        return ""
    damage = f"be off by about {100 * error:.2g} %" if error < 0.5 else "be lost"
    return (
        f"rounded to {dtype}, the {form} form no longer holds this design "
        f"(order {design.order}, w_cl*dt = {design.w_cl * design.dt:.3g}): its steady state "
        f"can {damage}; {_remedy(design, form, error_based, dtype)}"
    )


def rate_warning(limiter: Limiter, dt: float, dtype: str) -> str:
    """Likewise if the change that the rate limit allows in a sample is too small to add to u."""
    low, high, *rates = limiter.bounds
    step = min((abs(rate) * dt for rate in rates if rate), default=math.inf)
    size = max(1.0 if math.isinf(bound) else abs(bound) for bound in (low, high))
    error = float(np.spacing(TYPES[dtype](size))) / 2 / step
    if error <= RATE_TOLERANCE:
        return ""
    damage = f"be off by {100 * error:.2g} %" if error < 0.99 else "stop the output altogether"
    remedy = "use double, " if dtype == "float" else ""
    return (
        f"rate * dt = {step:.3g} is too small to add to u = {size:g} in {dtype}: the rate limit "
        f"can {damage}; {remedy}sample more slowly, or count u from its operating point"
    )
