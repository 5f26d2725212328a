"""What is to be controlled: the plants, what is in doubt about them, and the actuator's limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import control
import numpy as np

from ... import arguments
from ...analysis.loop import Block
from ...arguments import Floats
from ...controllers.discrete import FORMS
from ...design.designs import LONGEST_DELAY
from ...limiter import Limiter
from ...plants import systems
from ...plants.sampled import discretised, refuse_fraction, split
from ..identification.model import Model
from ..logs.log import Log
from ..wording import argument, option, seconds

SCATTER = 0.02  # of the input's range: how much the sensor's noise may move u
_RATE_SHARE = 0.5  # of a rate limit: noise that kept it busier would add lag to the loop
_DEAD_TIME_ERROR = 0.1  # a fitted dead time also stands for small lags, which it does not equal
_INTEGRATOR, _GROWTH = 1e-10, 1e-8  # what rounding leaves of |z - 1| and of |z| - 1 for a pole
_INPUT_NOISE = 0.05  # of its range: a measured input may pass its limits by this much


class Plant:
    """A system behind a dead time. Sampled, it is z^(-delay)·N/D, with N and D in powers of 1/z."""

    def __init__(
        self, system: Any, dead_time: float, dt: float, model: Model | None = None
    ) -> None:
        self.system, self.dead_time = systems.checked_linear(system, dt), dead_time
        self.model, self._dt = model, dt
        if self.system.isdtime(strict=True):
            refuse_fraction(dead_time, dt)
        self.delay, fraction = split(dead_time, dt)
        a, b, b_before, c = discretised(self.system, dt, fraction)
        if not np.isfinite(a).all():
            raise ValueError(
                f"{argument('dt')} must be far shorter: within {dt:g} s the plant overflows"
            )
        self._block = Block(a - np.eye(len(a)), b, c, late=b_before).scaled(1)
        self.shifts = np.linalg.eigvals(self._block.shift).astype(complex)  # the poles, less 1

    def undelayed(self, angles: Floats) -> Any:
        """Return N/D at these values of ωT."""
        now, before = self._block.responses(np.expm1(1j * angles))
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

    @property
    def is_unstable(self) -> bool:
        poles, discrete = self.system.poles(), self.system.isdtime(strict=True)
        growth = np.abs(poles) - 1 if discrete else poles.real * self._dt
        return bool(growth.max() > _GROWTH)

    @property
    def inverse_gain(self) -> float:
        """The change of input that holds one unit of output: 0 for an integrator."""
        if np.abs(self.shifts).min() < _INTEGRATOR:
            return 0.0
        return float(1 / self.undelayed(np.zeros(1))[0].real)


@dataclass(frozen=True)
class Task:
    """All the plants that one controller must hold, and how that controller is to run."""

    given: list[Plant]
    extremes: list[Plant]  # of the given models; they count just as these do
    shifted: list[Plant]  # both kinds with their dead times off; all bounds hold for these too
    rivals: list[Plant]  # only the peak sensitivity is bounded for these
    dt: float
    limiter: Any
    form: str

    @property
    def nominal(self) -> list[Plant]:
        return self.given + self.extremes

    @property
    def models(self) -> list[Model]:
        return [plant.model for plant in self.given if plant.model]

    @property
    def logs(self) -> list[Log]:
        return [model.log for model in self.models if model.log]

    @property
    def in_counts(self) -> bool:
        """Whether the logs hold only numbers that fit 16-bit integers."""
        signals = (signal for log in self.logs for signal in (log.u, log.y))
        return all(np.array_equal(s, np.clip(np.round(s), -(2**15), 2**15 - 1)) for s in signals)

    @property
    def limits(self) -> tuple[float, ...]:
        """Low, high, fall and rise; infinite where there is none, or a function hides them."""
        return (self.limiter if isinstance(self.limiter, Limiter) else Limiter()).bounds

    def bearable_noise_gain(self) -> float:
        """Return the noise gain at which a log's noise scatters u as much as is bearable."""
        low, high, fall, rise = self.limits
        gains = []
        for model in self.models:
            span = high - low if math.isfinite(high - low) else abs(model.step)
            scatter = min(SCATTER * span, _RATE_SHARE * min(-fall, rise) * self.dt)
            gains.append(scatter / model.noise if model.noise else math.inf)
        return min(gains, default=math.inf)

    def refusals(self, force: bool) -> list[str]:
        """Raise the first reason to refuse a model; or, if forced, return them all as warnings."""
        reasons = []
        for model in self.models:
            source = model.log.source if model.log and len(self.models) > 1 else ""
            reasons += [f"in {source}, {text}" if source else text for text in model.refusals]
        if reasons and not force:
            forcing = option("force").replace("=", "=True")
            raise ValueError(f"{reasons[0]}. To tune on this model all the same, give {forcing}")
        return [f"this tuning was forced, and may be unstable on the plant: {r}" for r in reasons]

    def doubts_about_limits(self) -> Iterator[str]:
        """Notice limits that cannot be in the unit of a log's input."""
        low, high = self.limits[:2]
        remedy = f"the limits, {low:g} to {high:g}; give the limits in the unit of the log's input"
        for log in self.logs:
            least, most = min(log.u.min(), log.u_before), max(log.u.max(), log.u_before)
            logged = f"the log's input goes from {least:.4g} to {most:.4g}"
            if max(low - least, most - high) > _INPUT_NOISE * (most - least):
                yield f"{logged}, which is outside {remedy}"
            elif 100 * max(abs(least), abs(most)) <= high - low < math.inf:
                yield f"{logged}, which is at most a hundredth of {remedy}"


def checked(
    model: Any, dt: Any, dead_time: Any, limiter: Any = None, form: Any = "state-space"
) -> Task:
    """Return the task that these arguments of `tune` describe."""
    dead_time = arguments.non_negative("dead_time", dead_time)
    form = arguments.one_of(argument("form"), form, FORMS)
    if limiter is not None and not callable(limiter):
        accepted = "a Limiter, a function (u, u_previous, dt) -> u_lim, or None"
        raise TypeError(arguments.refusal("limiter", accepted, limiter))
    if isinstance(limiter, Limiter) and limiter.bounds[0] == limiter.bounds[1]:
        raise ValueError(arguments.refusal("limiter", "one with low below high", limiter))
    items = list(model) if isinstance(model, list | tuple) else [model]
    if not items or not all(isinstance(item, (Model, *systems.LINEAR)) for item in items):
        accepted = (
            "what identify(log) returns, a linear system of python-control or SciPy, or a list "
            "of these"
        )
        raise TypeError(arguments.refusal("model", accepted, model))
    dt = _interval(items) if dt is None else arguments.positive(argument("dt"), dt)

    def fitted(owner: Model, num: Floats, den: Floats, own_dead_time: float) -> Plant:
        return Plant(control.tf(num, den), own_dead_time + dead_time, dt, owner)

    given = [
        fitted(p, p.num, p.den, p.dead_time) if isinstance(p, Model) else Plant(p, dead_time, dt)
        for p in items
    ]
    models = [item for item in items if isinstance(item, Model)]
    extremes = [fitted(owner, *extreme) for owner in models for extreme in owner.extremes]
    rivals = [fitted(owner, *rival) for owner in models for rival in owner.rivals]
    longest = max(plant.dead_time for plant in given + extremes)
    if longest > LONGEST_DELAY * dt:
        raise ValueError(
            f"{argument('dt')} = {dt:g} s is far too short for a dead time of {seconds(longest)}, "
            f"which must be at most {LONGEST_DELAY:,} samples. About {seconds(longest / 20)} is "
            "fast enough"
        )
    shifted = [other for plant in given + extremes for other in _shifted(plant, dead_time, dt)]
    return Task(given, extremes, shifted, rivals, dt, limiter, form)


def _interval(items: Sequence[Any]) -> float:
    """Return the longest interval of the logs and the discrete plants."""
    known = [float(f"{p.interval:.6g}") if isinstance(p, Model) else p.dt for p in items]
    known = [dt for dt in known if dt and dt is not True]
    if not known:
        accepted = "the sampling interval in s, since no log gives one"
        raise ValueError(arguments.refusal(argument("dt"), accepted, None))
    return float(max(known))


def _shifted(plant: Plant, added: float, dt: float) -> list[Plant]:
    """Return the plant with its fitted dead time longer and shorter. What was `added` is exact."""
    if plant.model is None:
        return []
    error, interval = _DEAD_TIME_ERROR * (plant.dead_time - added), plant.model.interval
    later = plant.dead_time + error + max(interval, dt)
    earlier = max(plant.dead_time - (error + interval), added)
    return [Plant(plant.system, time, dt) for time in (later, earlier) if time != plant.dead_time]
