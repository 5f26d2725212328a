"""How far a loop is from instability: its margins and its four sensitivities.

python-control's margins work on polynomials in z, which lose their digits at fast sampling, or
on interpolated data. Here each crossing is a root of the frequency response itself.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import control
import numpy as np

from .. import arguments
from ..arguments import Floats
from .loop import Loop

OfAngle = Callable[[Floats], Any]
_NEAR_POLE = 1e9  # a loop gain this large is next to a pole, and its phase is lost in rounding


@dataclass(frozen=True, repr=False)
class Margins:
    """What `margins` returns. The defaults are those of an unstable loop."""

    stable: bool = False
    gain_up: float = 1.0
    gain_down: float = 1.0
    phase: float = 0.0
    delay: float = 0.0
    peak_sensitivity: float = math.inf
    noise_gain: float = math.inf

    def __repr__(self) -> str:
        if not self.stable:
            return "<Margins: unstable>"
        noise = "" if math.isnan(self.noise_gain) else f", noise gain {self.noise_gain:.3g}"
        return (
            f"<Margins: gain ×{self.gain_down:.3g} to ×{self.gain_up:.3g}, "
            f"phase {self.phase:.3g}°, delay {self.delay:.3g} s, "
            f"peak sensitivity {self.peak_sensitivity:.3g}{noise}>"
        )


def margins(plant: Any, design: Any, delay: int = 0, dead_time: float = 0.0) -> Margins:
    """Return the margins of the loop with no limiter, which all six variants share.

    Parameters
    ----------
    plant, design, delay, dead_time
        As for `closed_loop_poles`, with its warnings. A continuous design may have a dead time.

    Returns
    -------
    stable : bool
        If not, no margin is left: the factors are 1, phase and delay 0, and the rest infinite.
    gain_up, gain_down : float
        The loop stays stable with the plant's gain multiplied by any factor between these two.
        `gain_down` is 0 if the gain may fall without limit.
    phase : float
        The smallest shift of phase, lag or lead, that makes the loop unstable, in degrees.
    delay : float
        The further delay that does so, in s. Exact for whole samples, and a guide between them.
    peak_sensitivity : float
        The largest gain of S = 1/(1 + L): one over the Nyquist curve's least distance from -1.
    noise_gain : float
        Standard deviation of u per standard deviation of white noise on the measurement.
        NaN for a continuous design, since white noise has none without a sampling interval.

    Examples
    --------
    >>> import control as ct
    >>> from adrc_kit import Design
    >>> found = margins(ct.tf(1, [1, 1]), Design(order=1, b0=1, w_cl=10, k_eso=10, dt=0.01))
    >>> round(found.gain_up, 2), round(found.delay, 3)
    (4.85, 0.021)
    """
    loop = Loop(plant, design, delay, dead_time)
    swept = loop.sweep()
    if swept is None:
        return Margins()

    # Crossings are sought on S, which unlike L is smooth even where the plant is undamped.
    def sensitivity(angles: Floats) -> Any:
        return 1 / (1 + loop.gains(angles)[0])

    on_grid = sensitivity(swept)
    first = np.argmax(np.abs(on_grid) > 1 / _NEAR_POLE)
    angles, on_grid = swept[first:], on_grid[first:]
    # L is real where S is, and at both ends; it has a gain of 1 where Re S = 1/2.
    real = list(_roots(lambda a: sensitivity(a).imag, angles[:-1], on_grid.imag[:-1]))
    if not loop.continuous:
        real.append(math.pi)
    gains = loop.gains(np.array(real))[0].real.tolist()
    if all(np.linalg.det(block.shift) for block in (loop.plant, loop.feedback)):  # no integrator
        with contextlib.suppress(np.linalg.LinAlgError):  # an integrator that rounding hid
            gains += loop.gains(np.zeros(1))[0].real.tolist()
    factors = [-1 / gain for gain in gains if -_NEAR_POLE < gain < 0]
    crossovers = _roots(lambda a: sensitivity(a).real - 0.5, angles, on_grid.real - 0.5)
    phases = np.angle(-loop.gains(crossovers)[0])
    # One more sample of delay flips the sign of L(-1), which is safe only for a gain below 1.
    samples = phases % math.tau / crossovers if on_grid[-1].real > 0.5 else [0.0]
    return Margins(
        stable=True,
        gain_up=min((f for f in factors if f > 1), default=math.inf),
        gain_down=max((f for f in factors if f < 1), default=0.0),
        phase=math.degrees(min(np.abs(phases), default=math.inf)),
        delay=float(min(samples, default=math.inf) * loop.unit),
        peak_sensitivity=_peak(lambda a: np.abs(sensitivity(a)), angles, np.abs(on_grid)),
        noise_gain=math.nan if loop.continuous else _noise_gain(loop, swept),
    )


def _roots(function: OfAngle, angles: Floats, values: Floats) -> Floats:
    """Return a root for each change of sign. A long delay has thousands, so all go together."""
    at = np.flatnonzero(np.diff(values > 0))
    low, high, f_low, f_high = angles[at], angles[at + 1], values[at], values[at + 1]
    for _ in range(12 if len(at) else 0):  # bisect, then interpolate linearly
        middle = (low + high) / 2
        f = function(middle)
        beyond = (f > 0) == (f_low > 0)
        low, f_low = np.where(beyond, [middle, f], [low, f_low])
        high, f_high = np.where(beyond, [high, f_high], [middle, f])
    return np.asarray(low + (high - low) * f_low / (f_low - f_high))


def _peak(function: OfAngle, angles: Floats, values: Floats) -> float:
    rising = np.diff(values) > 0
    summits = 1 + np.flatnonzero(rising[:-1] & ~rising[1:] & (values[1:-1] > 0.95 * values.max()))
    low, high, peak = angles[summits - 1], angles[summits + 1], values.max()
    for _ in range(4 if len(summits) else 0):
        points, step = np.linspace(low, high, 21, retstep=True)
        heights = function(points.ravel()).reshape(points.shape)
        best, peak = low + heights.argmax(axis=0) * step, max(peak, heights.max())
        low, high = np.maximum(best - step, low), np.minimum(best + step, high)
    return float(peak)


def _noise_gain(loop: Loop, angles: Floats) -> float:
    """By Parseval's theorem, the root mean square of C_FB·S over all frequencies."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    halves = np.diff(angles, prepend=0)[:, None] / 2
    gain, feedback = loop.gains((angles[:, None] + halves * (nodes - 1)).ravel())
    return math.sqrt(np.abs(feedback / (1 + gain)) ** 2 @ (halves * weights).ravel() / math.pi)


class GangOfFour(NamedTuple):
    """What `gang_of_four` returns."""

    sensitivity: Any
    complementary: Any
    load: Any
    noise: Any


def gang_of_four(plant: Any, design: Any, delay: int = 0, dead_time: float = 0.0) -> GangOfFour:
    """Return the loop's four sensitivities, as discrete python-control systems in state space.

    Keep them in that form: at fast sampling, polynomials in z lose their digits.

    Parameters
    ----------
    plant, design, delay, dead_time
        As for `closed_loop_poles`.

    Returns
    -------
    sensitivity
        S = 1/(1 + L), where the loop gain L is the sampled plant P times C_FB times the delay.
    complementary
        1 - S, from measurement noise to -y.
    load
        P·S, from a disturbance at the plant's input, past the delays, to y.
    noise
        C_FB·S, from measurement noise to -u.

    Examples
    --------
    >>> import control as ct
    >>> from adrc_kit import Design
    >>> gang = gang_of_four(ct.tf(1, [1, 1]), Design(order=1, b0=1, w_cl=10, k_eso=10, dt=0.01))
    >>> print(gang.complementary.dcgain().round(6))
    1.0
    """
    loop = Loop(plant, design, delay, dead_time)
    if loop.continuous:
        raise TypeError(arguments.refusal("design", "discrete, with a sampling interval", design))
    shift, from_noise, to_u, feedthrough, _ = loop.closed()
    others = 0, len(shift) - len(loop.plant.b)  # the plant's states come first
    from_load, to_y = np.pad(loop.plant.b, others), np.pad(loop.plant.c, others)
    a = shift + np.eye(len(shift))

    def system(b: Floats, c: Floats, d: float) -> Any:
        return control.ss(a, b[:, None], c[None], d, loop.unit, remove_useless_states=False)

    return GangOfFour(
        sensitivity=system(from_noise, to_y, 1.0),
        complementary=system(from_noise, -to_y, 0.0),
        load=system(from_load, to_y, 0.0),
        noise=system(from_noise, -to_u, -feedthrough),
    )
