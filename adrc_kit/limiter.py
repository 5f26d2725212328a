"""Magnitude and rate limits for the control signal."""

import math
import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import arguments

LimiterFunction = Callable[[float, float, float], float]


def _bound(name: str, value: Any, unlimited: float) -> float:
    """None, and infinity on the bound's own side, mean no limit."""
    if value is None or (isinstance(value, float | np.floating) and value == unlimited):
        return unlimited
    return arguments.finite(name, value)


@dataclass(frozen=True, slots=True)
class Limiter:
    """Limit the rate first and the magnitude last, so that the magnitude limits always hold.

    Parameters
    ----------
    low, high : float, optional
        Bounds of the control signal, in its own unit. Infinity is the same as None.
    rate : float or (float, float), optional
        Largest change per second: one positive number, or a pair with fall <= 0 <= rise.

    Attributes
    ----------
    bounds : tuple of float
        Low, high, fall and rise, with infinity where there is no limit.

    Examples
    --------
    >>> limiter = Limiter(low=0, high=6, rate=20e3)
    >>> round(limiter(u=5.0, u_previous=1.0, dt=20e-6), 6)
    1.4
    """

    low: float | None = None
    high: float | None = None
    rate: float | Sequence[float] | None = None
    bounds: tuple[float, float, float, float] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        low, high = _bound("low", self.low, -math.inf), _bound("high", self.high, math.inf)
        if low > high:
            raise ValueError(arguments.refusal("low", f"at most high = {high}", low))
        accepted = "a positive number, or a pair (fall, rise) with fall <= 0 <= rise, not both 0"
        pair = isinstance(self.rate, tuple | list) or getattr(self.rate, "ndim", 0) > 0
        rates: list[Any] = list(self.rate) if pair else [None, self.rate]  # type: ignore[arg-type]
        if len(rates) != 2:
            raise ValueError(arguments.refusal("rate", accepted, self.rate))
        rise = _bound("rate", rates[1], math.inf)
        fall = _bound("rate", rates[0], -math.inf) if pair else -rise
        if not fall <= 0 <= rise or fall == rise:
            raise ValueError(arguments.refusal("rate", accepted, self.rate))
        plain = {
            "low": None if math.isinf(low) else low,
            "high": None if math.isinf(high) else high,
            "rate": None if -fall == rise == math.inf else (fall, rise) if pair else rise,
            "bounds": (low, high, fall, rise),
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    def __call__(self, u: float, u_previous: float, dt: float) -> float:
        """Return the limited signal, given the previous limited one and the interval in s."""
        u, u_previous = arguments.finite("u", u), arguments.finite("u_previous", u_previous)
        return float(limited(u, u_previous, per_sample(self, arguments.positive("dt", dt))))


def per_sample(limiter: LimiterFunction | None, dt: float) -> dict[str, float]:
    """Return those of low, high, fall and rise that exist, with the rates per sample.

    Only a `Limiter` has any.
    """
    if not isinstance(limiter, Limiter):
        return {}
    low, high, fall, rise = limiter.bounds
    limits = {"low": low, "high": high, "fall": fall * dt, "rise": rise * dt}
    return {name: value for name, value in limits.items() if math.isfinite(value)}


def magnitudes(limits: Mapping[str, Any]) -> dict[str, Any]:
    """Return the limits without those on the rate."""
    return {name: limits[name] for name in ("high", "low") if name in limits}


# The limiter itself: each limit with the comparison that triggers it, and whether it counts from
# the previous output. The rate comes first, so that the magnitude limits always hold.
_CLAMPS = ("rise", ">", True), ("fall", "<", True), ("high", ">", False), ("low", "<", False)
_COMPARE = {">": operator.gt, "<": operator.lt}


def limited(u: Any, previous: Any, limits: Mapping[str, Any]) -> Any:
    """Return u within the limits of one sample, in any type of number."""
    for name, comparison, relative in _CLAMPS:
        if name in limits:
            bound = previous + limits[name] if relative else limits[name]
            u = bound if _COMPARE[comparison](u, bound) else u
    return u


def statements(
    limits: Collection[str], template: str = "if u_lim {beyond} {bound}: u_lim = {bound}"
) -> list[str]:
    """Return `limited` as code, in Python or in the language of the template."""
    return [
        template.format(beyond=comparison, bound=f"s.u_lim + {name}" if relative else name)
        for name, comparison, relative in _CLAMPS
        if name in limits
    ]
