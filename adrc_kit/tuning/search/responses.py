"""A tuning tried in time: a step of the set-point and a load, with and without the limits."""

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...controllers.discrete import FORMS
from ...design.designs import Design
from ...simulation import simulate
from ...simulation.response import Response
from .loops import BAND
from .task import Task

_ENOUGH_SAMPLES, _MOST_SAMPLES = 6_000, 100_000  # for a smooth curve, and to keep a run short


class Step(NamedTuple):
    """The response to a step of the set-point. One that does not settle takes infinitely long."""

    run: Response
    overshoot: float
    settling_time: float


class Move(NamedTuple):
    """A typical change of the set-point."""

    y: float
    u: float
    size: float
    holding: float  # the change of input that holds one unit of output
    effort: float  # a typical change of input, towards the side that has room


def _run(task: Task, design: Design, limiter: Any, t_end: float, **signals: Any) -> Response:
    # Where sampling is too fast to matter, the same tuning on fewer samples gives the same curve.
    pace = design.w_cl * design.k_eso * design.dt
    skip = int(min(t_end / design.dt / _ENOUGH_SAMPLES, 0.01 / pace))
    if skip > 1 and not task.plant.isdtime(strict=True):
        design = replace(design, dt=design.dt * skip, known_delay=round(design.known_delay / skip))
    with warnings.catch_warnings(action="ignore"):  # the result's own controller gives them
        controller = FORMS[task.form](design, limiter=limiter)
    t_end = min(t_end, _MOST_SAMPLES * design.dt)
    return simulate(task.plant, controller, t_end, dead_time=task.dead_time, **signals)


def step(task: Task, design: Design, expected: float, move: Move | None = None) -> Step:
    """Step by `move` within the limits, or by 1 without them, for as long as it takes."""
    y, u, size = move[:3] if move else (0.0, 0.0, 1.0)
    limiter = task.limiter if move else None
    for t_end in (3 * expected + 10 * design.dt) * 4.0 ** np.arange(4):
        run = _run(task, design, limiter, t_end, reference=y + size, operating_point=(y, u))
        error = (run.y - y) / size - 1
        outside = np.flatnonzero(np.abs(error) > BAND)[-1] + 1
        overshoot = max(float(error.max()), 0.0)
        if not run.diverged and outside < 0.6 * len(error):
            return Step(run, overshoot, float(run.time[outside]))
        swings = np.count_nonzero(np.diff(error[np.abs(error) > BAND] > 0))
        if run.diverged or swings > 10 or len(error) >= _MOST_SAMPLES:
            break
    return Step(run, overshoot, math.inf)


def typical_move(task: Task, sign: float, small: Step) -> Move:
    """Choose a step like the log's, or else one that takes half of the room that u has."""
    low, high = task.limits[:2]
    y, u = task.model.operating_point if task.model else (0.0, 0.0)
    holding, kick = task.holding, float(np.abs(small.run.u).max())
    rests = not task.is_unstable and holding * sign > 0
    if rests and not low <= u <= high:
        nearest = min(max(u, low), high)
        y, u = y + (nearest - u) / holding, nearest
    rooms = {1.0: high - u, -1.0: u - low}
    way = max(rooms, key=lambda side: rooms[side])
    if task.model and rooms[math.copysign(1, task.model.step)] >= abs(task.model.step):
        way = math.copysign(1, task.model.step)
    effort = min(rooms[way] / 2, abs(task.model.step) if task.model else math.inf)
    if math.isinf(effort):
        return Move(y, u, 1.0, holding, way * math.inf)
    if rests:
        size = effort / abs(holding)
    elif task.is_unstable:  # a limit can lose an unstable plant for good
        size = effort / kick
    else:  # an integrator: far enough that the input stays at its limit for a while
        size = 20 * effort / kick
    if task.model and task.model.log and task.model.wild is not None:
        seen = float(np.ptp(task.model.log.y[~task.model.wild]))
        size = min(size, seen) if rests else seen / 2
    return Move(y, u, float(f"{way * sign * size:.2g}"), holding, way * effort)


def load(task: Task, design: Design, expected: float, move: Move) -> tuple[float, Response]:
    """Return a load that the input has room to answer, and the response to it after the move."""
    for t_end in (2 * expected + 10 * design.dt) * 3.0 ** np.arange(4):
        unit = _run(task, design, None, t_end, reference=0.0, disturbance=1.0)
        last = np.flatnonzero(np.abs(unit.y) > BAND * np.abs(unit.y).max())[-1]
        if last < 0.8 * len(unit.y):
            break
    size = min(0.4 * abs(move.effort), 0.5 * abs(move.size) / np.abs(unit.y).max())
    size = float(f"{-math.copysign(size, move.effort):.1g}")
    y, u = move.y + move.size, move.u + move.size * move.holding
    t_end = 1.4 * float(unit.time[last]) + 5 * design.dt
    signals = {"reference": y, "disturbance": size, "operating_point": (y, u)}
    return size, _run(task, design, task.limiter, t_end, **signals)
