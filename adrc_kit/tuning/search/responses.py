"""A tuning tried in time: a step of the set-point and a load, with and without the limits."""

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...controllers.discrete import FORMS
from ...simulation.response import Response
from ...simulation.simulate import simulate
from .loops import BAND
from .optimiser import Candidate
from .task import Plant, Task

_ENOUGH_SAMPLES, _MOST_SAMPLES = 6_000, 100_000  # for a smooth curve, and to keep a run short
_CONTINUOUS = 0.01  # the observer's bandwidth times dt below which sampling no longer shows
_STEP_ENDS, _LOAD_ENDS = 0.6, 0.8  # of a run: a response that is over by then will not come back
_MOST_SWINGS = 10  # more mean a limit cycle, which no longer run would see settle
_KICKS = 20  # an integrator's step asks for this many times the room, so that u stays at its limit
_LOAD_SHARE, _DIP_SHARE = 0.4, 0.5  # the most that a load takes of the move's input and output


class Move(NamedTuple):
    """A typical change of the set-point, from rest at y and u."""

    y: float
    u: float
    size: float
    effort: float  # a typical change of input, towards the side that has room


class Step(NamedTuple):
    """The response to a step of the set-point. One that does not settle takes infinitely long."""

    move: Move
    run: Response
    overshoot: float
    settling_time: float


class Trial(NamedTuple):
    """A tuning on one of the task's plants."""

    task: Task
    plant: Plant
    found: Candidate

    def step(self, move: Move | None = None) -> Step:
        """Step by `move` within the limits, or by 1 without them, for as long as it takes."""
        limiter = self.task.limiter if move else None
        y, u, size, _ = move = move or Move(0.0, 0.0, 1.0, math.inf)
        # The limits can make a step far slower than the search expects.
        for t_end in (3 * self.found.settling_time + 10 * self.task.dt) * 4.0 ** np.arange(4):
            run = self._run(limiter, t_end, reference=y + size, operating_point=(y, u))
            error = (run.y - y) / size - 1
            outside = np.flatnonzero(np.abs(error) > BAND)
            overshoot = max(float(error.max()), 0.0)
            if not run.diverged and outside[-1] + 1 < _STEP_ENDS * len(error):
                return Step(move, run, overshoot, float(run.time[outside[-1] + 1]))
            swings = np.count_nonzero(np.diff(error[outside] > 0))
            if run.diverged or swings > _MOST_SWINGS or len(error) >= _MOST_SAMPLES:
                break
        return Step(move, run, overshoot, math.inf)

    def typical_move(self, small: Step) -> Move:
        """Choose a step like the log's, or else one that takes half of the room that u has."""
        (low, high), model = self.task.limits[:2], self.plant.model
        y, u = model.operating_point if model else (0.0, 0.0)
        sign, inverse_gain = math.copysign(1, self.found.design.b0), self.plant.inverse_gain
        rests = not self.plant.is_unstable and inverse_gain * sign > 0
        if rests and not low <= u <= high:
            nearest = min(max(u, low), high)
            y, u = y + (nearest - u) / inverse_gain, nearest
        rooms = {1.0: high - u, -1.0: u - low}
        way = max(rooms, key=lambda side: rooms[side])
        if model and rooms[math.copysign(1, model.step)] >= abs(model.step):
            way = math.copysign(1, model.step)
        effort = min(rooms[way] / 2, abs(model.step) if model else math.inf)
        if math.isinf(effort):
            return Move(y, u, 1.0, way * math.inf)
        kick = float(np.abs(small.run.u).max())
        if rests:
            size = effort / abs(inverse_gain)
        elif self.plant.is_unstable:  # a limit can lose an unstable plant for good
            size = effort / kick
        else:
            size = _KICKS * effort / kick
        if model and model.log and model.wild is not None:
            seen = float(np.ptp(model.log.y[~model.wild]))
            size = min(size, seen) if rests else seen / 2
        return Move(y, u, float(f"{way * sign * size:.2g}"), way * effort)

    def load(self, move: Move) -> tuple[float, Response]:
        """Return a load that the input has room to answer, and the response to it after `move`."""
        # A load's response can outlast the set-point's, so try a unit load until it is over.
        for t_end in (2 * self.found.settling_time + 10 * self.task.dt) * 3.0 ** np.arange(4):
            unit = self._run(None, t_end, reference=0.0, disturbance=1.0)
            dip = np.abs(unit.y).max()
            last = np.flatnonzero(np.abs(unit.y) > BAND * dip)[-1]
            if last < _LOAD_ENDS * len(unit.y):
                break
        size = min(_LOAD_SHARE * abs(move.effort), _DIP_SHARE * abs(move.size) / dip)
        size = float(f"{-math.copysign(size, move.effort):.1g}")
        y, u = move.y + move.size, move.u + move.size * self.plant.inverse_gain
        t_end = 1.4 * float(unit.time[last]) + 5 * self.task.dt  # for the plot to end level
        signals = {"reference": y, "disturbance": size, "operating_point": (y, u)}
        return size, self._run(self.task.limiter, t_end, **signals)

    def _run(self, limiter: Any, t_end: float, **signals: Any) -> Response:
        # Where sampling is too fast to matter, fewer samples give the same curve.
        design, plant = self.found.design, self.plant
        pace = design.w_cl * design.k_eso * design.dt
        skip = int(min(t_end / design.dt / _ENOUGH_SAMPLES, _CONTINUOUS / pace))
        if skip > 1 and not plant.system.isdtime(strict=True):
            delay = round(design.known_delay / skip)
            design = replace(design, dt=design.dt * skip, known_delay=delay)
        with warnings.catch_warnings(action="ignore"):  # the result's own controller gives them
            controller = FORMS[self.task.form](design, limiter=limiter)
        t_end = min(t_end, _MOST_SAMPLES * design.dt)
        return simulate(plant.system, controller, t_end, dead_time=plant.dead_time, **signals)
