"""How far a loop is from instability.

python-control's margins work on polynomials in z, which lose their digits at fast sampling, or
on interpolated data. Here each crossing is a root of the frequency response itself.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import matrix_balance, solve_discrete_lyapunov
from scipy.optimize import brentq, minimize_scalar

from .. import arguments
from ..design.designs import Floats
from . import loop
from .poles import EDGE

OfAngle = Callable[[Any], Any]  # a function of ωT, from 0 to π
_VAST = 1e9  # a loop gain this large is next to a pole, and its phase is lost in rounding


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
        return (
            f"<Margins: gain ×{self.gain_down:.3g} to ×{self.gain_up:.3g}, "
            f"phase {self.phase:.3g}°, delay {self.delay:.3g} s, "
            f"peak sensitivity {self.peak_sensitivity:.3g}, noise gain {self.noise_gain:.3g}>"
        )


def margins(plant: Any, design: Any, delay: int = 0) -> Margins:
    """Return the margins of the loop with no limiter, which all six variants share.

    Parameters
    ----------
    plant, delay
        As for `closed_loop_poles`.
    design : Design or python-control system
        The tuning; or, to compare with, any discrete linear controller from r - y to u.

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

    Examples
    --------
    >>> import control as ct
    >>> from adrc_kit import Design
    >>> found = margins(ct.tf(1, [1, 1]), Design(order=1, b0=1, w_cl=10, k_eso=10, dt=0.01))
    >>> round(found.gain_up, 2), round(found.delay, 3)
    (4.85, 0.021)
    """
    delay = arguments.whole("delay", delay, 0)
    sampled, feedback, dt = loop.blocks(plant, design)
    closed = loop.closed(sampled, feedback, delay)
    poles = 1 + np.linalg.eigvals(closed.shift).astype(complex)
    if np.abs(poles).max() >= 1 - EDGE:
        return Margins()

    def loop_gain(angles: Any) -> Any:
        return sampled.response(angles) * feedback.response(angles) * np.exp(-1j * angles * delay)

    # Crossings are sought on S, which unlike L is smooth even where the plant is undamped.
    def sensitivity(angles: Any) -> Any:
        return 1 / (1 + loop_gain(angles))

    angles = _grid(poles)
    on_grid = sensitivity(angles)
    first = np.argmax(np.abs(on_grid) > 1 / _VAST)
    angles, on_grid = angles[first:], on_grid[first:]
    # L is real where S is, and at both ends; it has a gain of 1 where Re S = 1/2.
    real = [*_roots(lambda a: sensitivity(a).imag, angles[:-1], on_grid.imag[:-1]), math.pi]
    if all(np.linalg.det(block.shift) for block in (sampled, feedback)):  # no integrator
        real.append(0.0)
    factors = [-1 / gain for gain in loop_gain(np.array(real)).real.tolist() if -_VAST < gain < 0]
    crossovers = _roots(lambda a: sensitivity(a).real - 0.5, angles, on_grid.real - 0.5)
    phases = np.angle(-loop_gain(crossovers))
    # One more sample turns L(-1) round, which only a gain below 1 is sure to survive.
    samples = phases % math.tau / crossovers if on_grid[-1].real > 0.5 else [0.0]
    return Margins(
        stable=True,
        gain_up=min((f for f in factors if f > 1), default=math.inf),
        gain_down=max((f for f in factors if f < 1), default=0.0),
        phase=math.degrees(min(np.abs(phases), default=math.inf)),
        delay=float(min(samples, default=math.inf) * dt),
        peak_sensitivity=_peak(lambda a: abs(sensitivity(a)), angles, np.abs(on_grid)),
        noise_gain=_noise_gain(closed),
    )


def _grid(poles: Any) -> Floats:
    """Return angles that miss no feature of S: it changes quickly only near its poles."""
    lowest = 1e-4 * np.abs(poles - 1).min()
    sweep = np.geomspace(lowest, math.pi, round(25 * math.log10(math.pi / lowest)))
    upper = poles[poles.imag > 0, None]
    near = np.angle(upper) + (1 - np.abs(upper)) * np.sinh(np.linspace(-3, 3, 24))
    angles = np.unique([*sweep, *np.linspace(0, math.pi, 30 + 4 * len(poles)), *near.flat])
    return np.append(angles[(angles >= lowest) & (angles < math.pi - 1e-9)], math.pi)


def _roots(function: OfAngle, angles: Floats, values: Floats) -> Floats:
    def root(low: float, high: float) -> float:
        if function(low) * function(high) > 0:  # a sign that was a matter of rounding
            return min(low, high, key=lambda angle: abs(function(angle)))
        return float(brentq(function, low, high, xtol=1e-9 * low))

    return np.array([root(*angles[i : i + 2]) for i in np.flatnonzero(np.diff(values > 0))])


def _peak(function: OfAngle, angles: Floats, values: Floats) -> float:
    rising = np.diff(values) > 0
    summits = 1 + np.flatnonzero(rising[:-1] & ~rising[1:])
    peak = values.max()
    for i in summits[values[summits] > 0.95 * peak]:
        low, high = angles[i - 1], angles[i + 1]
        options = {"xatol": 1e-4 * (high - low)}
        found = minimize_scalar(lambda a: -function(a), bounds=(low, high), options=options)
        peak = max(peak, -found.fun)
    return float(peak)


def _noise_gain(closed: loop.Block) -> float:
    with np.errstate(invalid="ignore"):  # SciPy also casts the scales to integers, unused
        shift, (scale, _) = matrix_balance(closed.shift, permute=False, separate=True)
    b, c = closed.b / scale, closed.c * scale
    covariance = solve_discrete_lyapunov(shift + np.eye(len(b)), np.outer(b, b), "bilinear")
    return math.sqrt(c @ covariance @ c + closed.d**2)
