"""Many linear controllers on a few plants at once, judged from frequency responses alone.

Time is counted in samples, and frequencies are angles θ = ωT. Unlike that of `analysis`, which is
exact for one loop, the work depends neither on the dead time nor on how fast the loop is sampled.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import sici

from ...arguments import Floats
from ...design import placement
from .task import Plant, Task

BAND = 0.02  # a response has settled once it stays this near the set-point
_AIMED_BAND = 0.019  # leaves room for what lies between the instants that are looked at
_MOST_LAG = 1.25 * math.pi  # no controller of order 2 has the lead to cross over beyond this
_ROOM_BELOW = 30  # a loop may have to cross over this many times lower than its plant allows
_AS_IF_ZERO = 300  # this many times below the slowest crossover, a response is that at θ = 0
_HORIZON = 0.3  # radians: the lowest angle stands for 0 only until its sine has turned this far
_RIPPLE_ENDS = 8  # this many times above the fastest crossover, a dead time's ripple is small
_RESONANT = 0.3  # a damping ratio above this makes no peak that a grid could miss


class Controllers(NamedTuple):
    """u = (reference·r - feedback·y)/denominator: a row for each controller, a column per angle.

    Each is a polynomial in 1/z. The denominator starts with 1, and holds an integrator.
    """

    reference: Any
    feedback: Any
    denominator: Any


class Figures(NamedTuple):
    """A value for each controller. All are infinite for a loop that is unstable on any plant."""

    iae: Floats  # after a unit load step at the input: the mean of the nominal plants
    first_iae: Floats  # that of the first plant alone
    noise_gain: Floats  # this and the next: the worst of the nominal plants
    ringing: Floats  # of u after a step of the set-point
    peak_sensitivity: Floats  # this and the next two: the worst of the nominal and shifted plants
    overshoot: Floats
    settling_time: Floats
    rival_sensitivity: Floats


class Span(NamedTuple):
    """The sign of the plants' gain, and the crossover frequencies that are worth searching."""

    sign: float
    slowest: float
    fastest: float


def crossover_span(plants: Sequence[Plant], noise_gain: float, settling_time: float) -> Span:
    angles = np.geomspace(1e-10, 3.14, 600)
    signs, slowest, fastest = set(), math.pi, math.pi
    for plant in plants:
        response, lag = plant.undelayed(angles), plant.pole_phase(angles)
        numerator = response * np.exp(1j * lag)
        sign = float(np.sign(numerator[0].real))
        if not sign:
            raise ValueError("the plant's gain is zero, so no controller can move it")
        signs.add(sign)
        phase = np.unwrap(np.angle(sign * numerator)) - lag - plant.delay * angles
        fastest = min(fastest, max(angles[phase > -_MOST_LAG], default=math.pi))
        # The bound on the noise gain limits the controller's gain, and so the crossover. Where it
        # keeps the loop's gain below 1, the controller can only be a slow integrator.
        gain = np.abs(response) * noise_gain
        quiet = angles[gain > 1][-1] if gain.max() > 1 else max(gain.max() ** 2, 1e-8)
        slowest = min(slowest, fastest, quiet)
    if len(signs) > 1:
        raise ValueError(
            "the models disagree about the sign of the gain, and no controller suits both. Check "
            "that the logs are of one plant, and have the same columns as input and output"
        )
    if math.isfinite(settling_time):
        slowest = min(slowest, 4 / settling_time)  # 4 time constants reach 2 %
    return Span(sign, float(slowest) / _ROOM_BELOW, float(fastest))


class Loops:
    """A task's plants on one grid of frequencies, with `density` points to a decade.

    Plants and controllers are both taken with a positive gain.
    """

    def __init__(self, task: Task, span: Span, density: int) -> None:
        self.span, self._task = span, task
        self.angles = angles = _angles(task.nominal, span, density)
        self._plants = task.nominal + task.shifted + task.rivals
        self._undelayed = span.sign * np.array([plant.undelayed(angles) for plant in self._plants])
        delays = [plant.delay for plant in self._plants]
        self.responses = self._undelayed * np.exp(-1j * np.outer(delays, angles))
        self._turns = [np.exp(1j * plant.pole_phase(angles)) for plant in self._plants]

        # Step responses are seen from a tenth of the fastest time constant, a little more densely.
        self.horizon = _HORIZON / angles[0]
        count = round(1.3 * density * math.log10(self.horizon * span.fastest * 10))
        self._times = np.unique(np.ceil(np.geomspace(0.1 / span.fastest, self.horizon, count)))
        self._to_step = _step_matrix(angles, self._times)
        self._per_angle, self._per_time = _widths(angles), _widths(self._times)

        # Complex numbers as pairs of floats, so that evaluating is one real matrix product.
        w, back = np.expm1(1j * angles), np.exp(-1j * angles)
        self._powers = {
            n: (w ** np.arange(n + 1, -1, -1)[:, None] * back ** (n + 1)).view(float)
            for n in (1, 2)
        }
        self._z = 1 + w
        self._lag = functools.cache(lambda samples: np.expm1(-1j * angles * samples))

    def adrc(self, order: int, b0: Floats, w_cl: Floats, k_eso: Floats, delay: Any) -> Controllers:
        """Return the controllers for arrays of a `Design`'s parameters, in its units.

        With K = (kᵀ 1) and the observer's polynomial Δ in w = z - 1, the feedback K·x̂ is
        (β·y + γ·b0·u)/Δ, where u reaches the observer `delay` samples late.
        """
        b0, w_cl = b0 * self._task.dt**order, w_cl * self._task.dt
        k = placement.controller_gains(order, "discrete", w_cl, 1.0)
        delta, beta, gamma = placement.feedback_polynomials(k, placement.gap(k_eso * w_cl))
        powers = self._powers[order]
        undelayed = delta.copy()
        undelayed[:, 1:] += gamma
        undelayed[:, -1] = 0  # the integrator, exactly
        denominator = (undelayed @ powers).view(complex)
        if delay.any():
            lags = np.array([self._lag(samples) for samples in delay.tolist()])
            denominator += (gamma @ powers[1:]).view(complex) * lags
        reference = (delta * (k[:, 0] / b0)[:, None] @ powers).view(complex)
        feedback = (beta / b0[:, None] @ powers[1:]).view(complex) * self._z
        return Controllers(reference, feedback, denominator)

    def judge(self, controllers: Controllers) -> Figures:
        reference, feedback, denominator = controllers
        table = np.zeros((len(Figures._fields), len(feedback)))
        found, alive, size = Figures(*table), np.arange(len(feedback)), _squared(denominator)
        nominal = len(self._task.nominal)

        def keep_worst(figure: Floats, values: Floats) -> None:
            figure[alive] = np.maximum(figure[alive], values)

        for i, plant in enumerate(self._plants):
            closed = denominator + self.responses[i] * feedback
            stable = _has_no_winding(closed * self._turns[i])
            if not stable.all():  # these need no further work
                table[:, alive[~stable]] = math.inf
                alive, closed, size, reference, feedback, denominator = (
                    rows[stable] for rows in (alive, closed, size, reference, feedback, denominator)
                )
            inverse = 1 / _squared(closed)
            peak = np.sqrt((size * inverse).max(axis=1))
            if plant in self._task.rivals:
                keep_worst(found.rival_sensitivity, peak)
                continue
            # The dead time only shifts a response, and would put ripple on its spectrum.
            forward = self._undelayed[i] * closed.conj() * inverse
            error = (forward * reference).real @ self._to_step - 1
            keep_worst(found.peak_sensitivity, peak)
            keep_worst(found.overshoot, error.max(axis=1))
            keep_worst(found.settling_time, self._settled(np.abs(error)) + plant.delay)
            if i < nominal:
                found.iae[alive] += self._iae(forward * denominator) / nominal
                variance = (_squared(feedback) * inverse) @ self._per_angle / math.pi
                keep_worst(found.noise_gain, np.sqrt(variance))
                u = ((reference * closed.conj()).real * inverse) @ self._to_step
                keep_worst(found.ringing, ringing(u))
            if i == 0:
                found.first_iae[:] = found.iae * nominal
        return found

    def _iae(self, load: Any) -> Any:
        # The signed integral is the slope at θ = 0, so no slow tail is lost beyond the horizon.
        below = np.minimum(load.real @ self._to_step, 0) @ self._per_time
        return np.abs(load[:, 0]) / self.angles[0] - 2 * below

    def _settled(self, error: Floats) -> Any:
        """Return when each row last enters the band, or more than the horizon if it never does."""
        times, rows = self._times, np.arange(len(error))
        outside = error > _AIMED_BAND
        outside[:, 0] = True
        last = len(times) - 1 - outside[:, ::-1].argmax(axis=1)
        after = np.minimum(last + 1, len(times) - 1)
        fall = np.maximum(error[rows, last] - error[rows, after], 1e-12)
        part = np.clip((error[rows, last] - _AIMED_BAND) / fall, 0, 1)
        settled = times[last] + part * (times[after] - times[last])
        return np.where(after > last, settled, self.horizon * (1 + error[:, -1]))


def ringing(u: Floats) -> Any:
    """Return how far each row doubles back, beyond one push and one brake, over its peak."""
    top = u.max(axis=1)
    pushed = np.maximum.accumulate(u, axis=1) == top[:, None]
    bottom = np.where(pushed, u, math.inf).min(axis=1)
    needed = 2 * (top - bottom) - u[:, 0] + u[:, -1]
    return (np.abs(np.diff(u)).sum(axis=1) - needed) / (2 * np.abs(u).max(axis=1))


def _squared(values: Any) -> Any:
    return values.real**2 + values.imag**2


def _has_no_winding(curves: Any) -> Any:
    """The argument principle: a polynomial in 1/z is stable if its curve does not go round 0."""
    upper = curves.imag > 0
    rows, at = np.nonzero(upper[:, 1:] != upper[:, :-1])
    before, after = curves[rows, at], curves[rows, at + 1]
    on_the_left = before.real * np.abs(after.imag) + after.real * np.abs(before.imag) < 0
    turns = np.bincount(rows, on_the_left * np.where(upper[rows, at], 1, -1), len(curves))
    return (turns == 0) & (curves[:, -1].real > 0) & (curves[:, 0].real > 0)


def _angles(plants: Sequence[Plant], span: Span, density: int) -> Floats:
    """Return a grid that follows each resonance, and the ripple that a dead time causes."""
    lowest, top = span.slowest / _AS_IF_ZERO, math.pi * (1 - 1e-6)
    # Logarithmic steps give way to even ones, about `density` to a turn of the dead time's phase,
    # where these are the finer. Above the ripple, wider logarithmic steps will do.
    step, ratio = min(span.fastest, 2.0) * 2.5 / density, math.log(10) / density
    knee, end = step / ratio, min(_RIPPLE_ENDS * span.fastest, top)
    parts: list[Any] = [
        np.exp(np.arange(math.log(lowest), math.log(knee), ratio)),
        np.arange(knee, end, step),
        np.exp(np.arange(math.log(end), math.log(top), 1.5 * ratio)),
        [top],
    ]
    for shift in (shift for plant in plants for shift in plant.shifts if shift.imag > 0):
        centre, width = np.angle(1 + shift), abs(1 - abs(1 + shift))
        if width < _RESONANT * centre:
            width = max(width, 1e-4 * centre)  # an undamped peak has no width of its own
            reach = math.asinh(0.5 * centre / width)  # to half the frequency on either side
            parts.append(centre + width * np.sinh(np.linspace(-reach, reach, 2 * density)))
    angles = np.unique(np.concatenate(parts))
    angles = angles[(angles >= lowest * 0.999) & (angles <= top)]
    # `_step_matrix` divides by the gaps, so angles that differ only by rounding count as one.
    return np.asarray(angles[np.diff(angles, append=math.inf) > 1e-7 * angles])


def _widths(points: Floats) -> Floats:
    """Return the weights of the trapezoidal rule."""
    gaps = np.diff(points, prepend=points[0], append=points[-1])
    return np.asarray((gaps[1:] + gaps[:-1]) / 2)


def _step_matrix(angles: Floats, times: Floats) -> Floats:
    """Return the matrix that turns Re G at these angles into G's step response at these samples.

    y(k) = 1/π ∫ Re G(θ)·sin((k + ½)θ)/sin(θ/2) dθ for a stable G with no feedthrough. The fast
    sine is integrated exactly and the rest is taken as straight between angles (Filon's method).
    """
    t, column = times + 0.5, angles[:, None]
    integral = sici(column * t)[0]
    whole, moment = np.diff(integral, axis=0), -np.diff(np.cos(column * t), axis=0) / t
    right = (moment - column[:-1] * whole) / np.diff(column, axis=0)
    weights = np.vstack([integral[:1], right])
    weights[:-1] += whole - right
    return np.asarray(weights * column / np.sin(column / 2) / math.pi)
