"""What is to be controlled, and how much is known of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import control
import numpy as np

from ... import arguments
from ...controllers.discrete import FORMS
from ...design.designs import LONGEST_DELAY
from ...limiter import Limiter
from ...plants import refuse_fraction, systems
from ..identification.model import Model
from ..wording import argument, seconds
from .loops import Case, Cases

SCATTER = 0.02  # of the input's range: how much the sensor's noise may move u
DEAD_TIME_ERROR = 0.1  # a fitted dead time also stands for small lags, which it does not equal


@dataclass(frozen=True)
class Task:
    """A plant with all its dead time, a sampling interval, limits, and its model if it has one."""

    plant: Any
    dead_time: float
    dt: float
    limiter: Any
    model: Model | None
    form: str

    @property
    def limits(self) -> tuple[float, ...]:
        """Low, high, fall and rise; infinite where there is none, or a function hides them."""
        return (self.limiter if isinstance(self.limiter, Limiter) else Limiter()).bounds

    @property
    def dead_times(self) -> list[float]:
        """The dead times for which all bounds must hold. A plant given as such is exact."""
        if self.model is None:
            return [self.dead_time]
        error = DEAD_TIME_ERROR * self.model.dead_time
        later = self.dead_time + error + max(self.model.interval, self.dt)
        earlier = self.dead_time - min(error + self.model.interval, self.model.dead_time)
        return list(dict.fromkeys([self.dead_time, later, earlier]))

    @property
    def is_unstable(self) -> bool:
        poles = self.plant.poles()
        growth = np.abs(poles) - 1 if self.plant.isdtime(strict=True) else poles.real * self.dt
        return bool(growth.max() > 1e-8)

    @property
    def holding(self) -> float:
        """The change of input that holds one unit of output: 0 for an integrator."""
        case = Case(self.plant, 0.0, self.dt)
        if np.abs(case.shifts).min() < 1e-10:
            return 0.0
        return float(1 / case.undelayed(np.zeros(1))[0].real)

    def rivals(self) -> list[Case]:
        if self.model is None:
            return []
        added = self.dead_time - self.model.dead_time
        return [
            Case(systems.checked_linear(control.tf(num, den), self.dt), dead_time + added, self.dt)
            for num, den, dead_time in self.model.rivals
        ]

    def bearable_noise_gain(self) -> float:
        """Return the noise gain at which the log's noise scatters u as much as is bearable."""
        if self.model is None or not self.model.noise:
            return math.inf
        low, high, fall, rise = self.limits
        span = high - low if math.isfinite(high - low) else abs(self.model.step)
        # Noise alone must not keep a rate limit busy, which would add lag to the loop.
        return min(SCATTER * span, 0.5 * min(-fall, rise) * self.dt) / self.model.noise


def checked(given: Any, dt: Any, dead_time: Any, limiter: Any, form: Any) -> list[Task]:
    """Return a task for each model or plant, and after them one for each of a model's extremes."""
    dead_time = arguments.non_negative("dead_time", dead_time)
    form = arguments.one_of(argument("form"), form, FORMS)
    if limiter is not None and not callable(limiter):
        accepted = "a Limiter, a function (u, u_previous, dt) -> u_lim, or None"
        raise TypeError(arguments.refusal("limiter", accepted, limiter))
    if isinstance(limiter, Limiter) and limiter.bounds[0] == limiter.bounds[1]:
        raise ValueError(arguments.refusal("limiter", "one with low below high", limiter))
    plants = list(given) if isinstance(given, list | tuple) else [given]
    if not plants or not all(isinstance(each, (Model, *systems.LINEAR)) for each in plants):
        accepted = (
            "what identify(log) returns, a linear system of python-control or SciPy, or a list "
            "of these"
        )
        raise TypeError(arguments.refusal("model", accepted, given))
    dt = _interval(plants) if dt is None else arguments.positive(argument("dt"), dt)
    plants += [
        replace(model, **extreme._asdict(), rivals=(), extremes=())
        for model in plants
        if isinstance(model, Model)
        for extreme in model.extremes
    ]
    tasks = []
    for each in plants:
        if isinstance(each, Model):
            plant = systems.checked_linear(each.plant, dt)
            tasks.append(Task(plant, each.dead_time + dead_time, dt, limiter, each, form))
        else:
            tasks.append(Task(systems.checked_linear(each, dt), dead_time, dt, limiter, None, form))
            if tasks[-1].plant.isdtime(strict=True):
                refuse_fraction(dead_time, dt)
    longest = max(task.dead_time for task in tasks)
    if longest > LONGEST_DELAY * dt:
        raise ValueError(
            f"{argument('dt')} = {dt:g} s is far too short for a dead time of {seconds(longest)}, "
            f"which must be at most {LONGEST_DELAY:,} samples. About {seconds(longest / 20)} is "
            "fast enough"
        )
    return tasks


def _interval(plants: Sequence[Any]) -> float:
    """Return the longest interval of the logs and the discrete plants."""
    known = [float(f"{p.interval:.6g}") if isinstance(p, Model) else p.dt for p in plants]
    known = [dt for dt in known if dt and dt is not True]
    if not known:
        accepted = "the sampling interval in s, since no log gives one"
        raise ValueError(arguments.refusal(argument("dt"), accepted, None))
    return float(max(known))


def cases(tasks: Sequence[Task]) -> Cases:
    return Cases(
        [Case(task.plant, task.dead_time, task.dt) for task in tasks],
        [Case(task.plant, late, task.dt) for task in tasks for late in task.dead_times[1:]],
        [case for task in tasks for case in task.rivals()],
    )
