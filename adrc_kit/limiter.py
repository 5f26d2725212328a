"""Magnitude and rate limits for the control signal."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from . import arguments

LimiterFunction = Callable[[float, float, float], float]


@dataclass(frozen=True, slots=True)
class Limiter:
    """Limit the rate first and the magnitude last, so that the magnitude limits always hold.

    Parameters
    ----------
    low, high : float, optional
        Bounds of the control signal, in its own unit.
    rate : float or (float, float), optional
        Largest change per second: one positive number, or a pair with fall < 0 < rise.

    Examples
    --------
    >>> limiter = Limiter(low=0, high=6, rate=20e3)
    >>> round(limiter(u=5.0, u_previous=1.0, dt=20e-6), 6)
    1.4
    """

    low: float | None = None
    high: float | None = None
    rate: float | Sequence[float] | None = None
    _bounds: tuple[float, float, float, float] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        low, high, fall, rise = -math.inf, math.inf, -math.inf, math.inf
        if self.low is not None:
            low = arguments.finite("low", self.low)
            object.__setattr__(self, "low", low)
        if self.high is not None:
            high = arguments.finite("high", self.high)
            object.__setattr__(self, "high", high)
        if low > high:
            raise ValueError(arguments.refusal("low", f"at most high = {high}", low))
        if isinstance(self.rate, tuple | list) or getattr(self.rate, "ndim", 0) > 0:
            pair = [arguments.finite("rate", value) for value in np.array(self.rate, dtype=object)]
            if len(pair) != 2 or not pair[0] < 0 < pair[1]:
                accepted = "a positive number or a pair (fall, rise) with fall < 0 < rise"
                raise ValueError(arguments.refusal("rate", accepted, self.rate))
            fall, rise = pair
            object.__setattr__(self, "rate", (fall, rise))
        elif self.rate is not None:
            rise = arguments.positive("rate", self.rate)
            fall = -rise
            object.__setattr__(self, "rate", rise)
        object.__setattr__(self, "_bounds", (low, high, fall, rise))

    def __call__(self, u: float, u_previous: float, dt: float) -> float:
        """Return the limited signal, given the previous limited one and the interval in s."""
        u, u_previous = arguments.finite("u", u), arguments.finite("u_previous", u_previous)
        return self._limit(u, u_previous, arguments.positive("dt", dt))

    def _limit(self, u: float, u_previous: float, dt: float) -> float:
        low, high, fall, rise = self._bounds
        if u > u_previous + rise * dt:
            u = u_previous + rise * dt
        elif u < u_previous + fall * dt:
            u = u_previous + fall * dt
        return high if u > high else low if u < low else u
