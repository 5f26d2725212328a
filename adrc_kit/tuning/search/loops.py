"""Many linear controllers on a few plants at once, judged from frequency responses alone.

Time is counted in samples, and frequencies are angles θ = ωT. The work depends neither on the
length of the dead time nor on how fast the loop is sampled.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import matrix_balance
from scipy.special import sici

from ...arguments import Floats
from ...design import placement
from ...plants import discretised, split
from ..wording import argument

BAND = 0.02  # a response has settled once it stays this near the set-point
_ROOM_BELOW = 30  # a loop may have to cross over this many times lower than its plant allows
_AIMED_BAND = 0.019  # leaves room for what lies between the instants that are looked at


class Case:
    """One plant that the loop must hold: P = z^(-delay)·N/D, with N and D polynomials in 1/z."""

    def __init__(self, system: Any, dead_time: float, dt: float) -> None:
        self.delay, fraction = split(dead_time, dt)
        a, b, b_before, c = discretised(system, dt, fraction)
        if not np.isfinite(a).all():
            raise ValueError(
                f"{argument('dt')} must be far shorter: within {dt:g} s the plant overflows"
            )
        with np.errstate(invalid="ignore"):  # SciPy also casts the scales to integers, unused
            self._shift, (scale, _) = matrix_balance(
                a - np.eye(len(a)), permute=False, separate=True
            )
        self._inputs, self._c = np.stack([b, b_before], axis=1) / scale[:, None], c * scale
        self.shifts = np.linalg.eigvals(self._shift).astype(complex)  # the poles, less 1

    def undelayed(self, angles: Floats) -> Any:
        """Return N/D."""
        pencils = np.multiply.outer(np.expm1(1j * angles), np.eye(len(self._c))) - self._shift
        now, before = (self._c @ np.linalg.solve(pencils, self._inputs[None])).T
        return now + before * np.expm1(-1j * angles)

    def pole_phase(self, angles: Floats) -> Floats:
        """Return the phase of D, with no jumps of 2π."""
        phase = np.zeros(len(angles))
        for shift in self.shifts:
            factor = (np.expm1(1j * angles) - shift) * np.exp(-1j * angles)
            if abs(1 + shift) > 1:
                phase += np.angle(-factor * np.exp(1j * angles) / (1 + shift))
                phase += math.pi - angles + np.angle(1 + shift)
            else:
                phase += np.angle(factor)
        return phase


class Cases(NamedTuple):
    """All the plants that one loop must hold."""

    nominal: list[Case]  # the models themselves
    shifted: list[Case]  # the same with their dead times off; all bounds hold for these too
    rivals: list[Case]  # only the peak sensitivity is bounded for these


class Controllers(NamedTuple):
    """u = (reference·r - feedback·y)/denominator: a row for each controller, a column per angle.

    Each is a polynomial in 1/z. The denominator starts with 1, and holds an integrator.
    """

    reference: Any
    feedback: Any
    denominator: Any


class Figures(NamedTuple):
    """A value for each controller. All are infinite for a loop that is unstable on any plant."""

    iae: Floats  # after a unit load step at the input: the mean of the nominal cases
    noise_gain: Floats  # this and the next: the worst of the nominal cases
    ringing: Floats  # of u after a step of the set-point
    peak_sensitivity: Floats  # this and the next two: the worst of the nominal and shifted cases
    overshoot: Floats
    settling_time: Floats
    rival_sensitivity: Floats


class Scales(NamedTuple):
    """Where on the frequency axis a loop around the plant can lie, and with which sign."""

    sign: float
    slowest: float
    fastest: float


def scales(cases: Sequence[Case], noise_gain: float, settling_time: float) -> Scales:
    """Find the range of crossover frequencies that is worth searching. The sign is 0 if mixed."""
    signs, slowest, fastest = zip(
        *(_scales(case, noise_gain, settling_time) for case in cases), strict=True
    )
    return Scales(signs[0] if len(set(signs)) == 1 else 0.0, min(slowest), min(fastest))


def _scales(case: Case, noise_gain: float, settling_time: float) -> Scales:
    angles = np.geomspace(1e-10, 3.14, 600)
    response, lag = case.undelayed(angles), case.pole_phase(angles)
    numerator = response * np.exp(1j * lag)
    sign = float(np.sign(numerator[0].real))
    phase = np.unwrap(np.angle(sign * numerator)) - lag - case.delay * angles
    # No controller of order 2 has the lead to cross over where the plant lags by more than this.
    fastest = max(angles[phase > -1.25 * math.pi], default=math.pi)
    # The bound on the noise gain limits the controller's gain, and so the crossover.
    quiet = max(angles[np.abs(response) * noise_gain > 1], default=None)
    if quiet is None:  # so quiet a controller can only be a slow integrator
        quiet = max((np.abs(response).max() * noise_gain) ** 2, 1e-8)
    slowest = min(fastest, quiet, 4 / settling_time or math.inf)  # 4 time constants reach 2 %
    return Scales(sign, float(slowest) / _ROOM_BELOW, float(fastest))


class Loops:
    """The plants on one grid of frequencies, with `density` points to a decade."""

    def __init__(self, cases: Cases, span: Scales, density: int) -> None:
        self.span, self._nominal = span, len(cases.nominal)
        self._held = self._nominal + len(cases.shifted)
        self._cases = [*cases.nominal, *cases.shifted, *cases.rivals]
        self.angles = angles = _grid(cases.nominal, span, density)
        self._undelayed = [span.sign * case.undelayed(angles) for case in self._cases]
        self.plants = [
            response * np.exp(-1j * angles * case.delay)
            for response, case in zip(self._undelayed, self._cases, strict=True)
        ]
        self._turns = [np.exp(1j * case.pole_phase(angles)) for case in self._cases]
        self.horizon = 0.3 / angles[0]
        count = round(1.3 * density * math.log10(self.horizon * span.fastest * 10))
        self._times = np.unique(np.ceil(np.geomspace(0.1 / span.fastest, self.horizon, count)))
        self._to_step = _step_matrix(angles, self._times)
        self._per_angle, self._per_time = _widths(angles), _widths(self._times)

    def judge(self, controllers: Controllers) -> Figures:
        """Return the figures of each controller, whose gain is taken to have the plant's sign."""
        figures = np.full((len(Figures._fields), len(controllers.feedback)), math.inf)
        alive = np.arange(figures.shape[1])
        found = Figures(*np.zeros_like(figures))
        reference, feedback, denominator = controllers
        size = _squared(denominator)
        for i, plant in enumerate(self.plants):
            closed = denominator + plant * feedback
            stable = _has_no_winding(closed * self._turns[i])
            if not stable.all():
                alive, closed, size = alive[stable], closed[stable], size[stable]
                reference, feedback = reference[stable], feedback[stable]
                denominator = denominator[stable]
            inverse = 1 / _squared(closed)
            peak = np.sqrt((size * inverse).max(axis=1))
            if i >= self._held:
                found.rival_sensitivity[alive] = np.maximum(found.rival_sensitivity[alive], peak)
                continue
            # The dead time only shifts a response, and would put ripple on its spectrum.
            forward = self._undelayed[i] * closed.conj() * inverse
            error = (forward * reference).real @ self._to_step - 1
            for worst, value in (
                (found.peak_sensitivity, peak),
                (found.overshoot, error.max(axis=1)),
                (found.settling_time, self._settled(np.abs(error)) + self._cases[i].delay),
            ):
                worst[alive] = np.maximum(worst[alive], value)
            if i < self._nominal:
                found.iae[alive] += self._iae(forward * denominator) / self._nominal
                noise_gain = np.sqrt((_squared(feedback) * inverse) @ self._per_angle / math.pi)
                found.noise_gain[alive] = np.maximum(found.noise_gain[alive], noise_gain)
                u = ((reference * closed.conj()).real * inverse) @ self._to_step
                found.ringing[alive] = np.maximum(found.ringing[alive], ringing(u))
        figures[:, alive] = np.array(found)[:, alive]
        return Figures(*figures)

    def _iae(self, load: Any) -> Any:
        # The signed integral is the slope at θ = 0, so no slow tail is lost beyond the horizon.
        below = np.minimum(load.real @ self._to_step, 0) @ self._per_time
        return np.abs(load[:, 0]) / self.angles[0] - 2 * below

    def _settled(self, error: Floats) -> Any:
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


def _grid(cases: Sequence[Case], span: Scales, density: int) -> Floats:
    """Return angles that follow each resonance, and the ripple that a dead time causes."""
    # An integrator's slope at the lowest angle stands for its value at 0, so that lies far down.
    lowest, top = span.slowest / 300, math.pi * (1 - 1e-6)
    # Even steps take over from the logarithmic ones where they are the finer.
    step, ratio = min(span.fastest, 2.0) * 2.5 / density, math.log(10) / density
    knee, end = step / ratio, min(8 * span.fastest, top)
    parts: list[Any] = [
        np.exp(np.arange(math.log(lowest), math.log(knee), ratio)),
        np.arange(knee, end, step),
        np.exp(np.arange(math.log(end), math.log(top), 1.5 * ratio)),
        [top],
    ]
    for shift in (shift for case in cases for shift in case.shifts if shift.imag > 0):
        centre, width = np.angle(1 + shift), abs(1 - abs(1 + shift))
        if width < 0.3 * centre:  # a damping ratio above this makes no peak to miss
            width = max(width, 1e-4 * centre)
            reach = math.asinh(0.5 * centre / width)
            parts.append(centre + width * np.sinh(np.linspace(-reach, reach, 2 * density)))
    angles = np.unique(np.concatenate(parts))
    angles = angles[(angles >= lowest * 0.999) & (angles <= top)]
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


class Tunings:
    """ADRC of order 1 and 2 at fixed angles, for a whole array of tunings at once.

    With K = (kᵀ 1), the observer's polynomial Δ in w = z - 1 and time in samples, the feedback K·x̂
    is (β·y + γ·b0·u)/Δ, where u reaches the observer `known_delay` samples late.
    """

    def __init__(self, angles: Floats) -> None:
        self._angles, self._lags = angles, {0: np.zeros(len(angles), complex)}
        w, back = np.expm1(1j * angles), np.exp(-1j * angles)
        self._z = 1 + w
        # Complex numbers as pairs of floats, so that evaluating is one real matrix product.
        self._bases = {
            n: (w ** np.arange(n + 1, -1, -1)[:, None] * back ** (n + 1)).view(float)
            for n in (1, 2)
        }

    def controllers(
        self, order: int, b0: Floats, w_cl: Floats, w_eso: Floats, known_delay: Any
    ) -> Controllers:
        """Take b0·T^n, the bandwidths times T, and whole samples of delay."""
        k = placement.controller_gains(order, "discrete", w_cl, 1.0)
        delta, beta, gamma = placement.feedback_polynomials(k, placement.gap(w_eso))
        basis = self._bases[order]
        denominator = delta.copy()
        denominator[:, 1:] += gamma
        denominator[:, -1] = 0  # the integrator, exactly
        values = (denominator @ basis).view(complex)
        if known_delay.any():
            lags = np.array([self._lag(samples) for samples in known_delay.tolist()])
            values += (gamma @ basis[1:]).view(complex) * lags
        reference = (delta * (k[:, 0] / b0)[:, None] @ basis).view(complex)
        feedback = (beta / b0[:, None] @ basis[1:]).view(complex) * self._z
        return Controllers(reference, feedback, values)

    def _lag(self, samples: int) -> Any:
        if samples not in self._lags:
            self._lags[samples] = np.expm1(-1j * self._angles * samples)
        return self._lags[samples]
