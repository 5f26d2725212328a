"""Why no tuning can be given: which bound is in the way, and the best value to be had."""

import math
from dataclasses import replace
from typing import Any

from ..wording import argument
from .optimiser import Candidate, Goal, Search, sizes
from .task import SCATTER, Task

_ARGUMENTS = {  # for each bound, in the order in which they are blamed
    "settling_time": "settling_time",
    "noise_gain": "max_noise_gain",
    "peak_sensitivity": "max_sensitivity",
    "overshoot": "max_overshoot",
}


def why_not(task: Task, search: Search, goal: Goal, nearest: Candidate | None) -> str:
    """Find the bound that is in the way, by lifting each in turn and making its figure least."""
    unstable = any(plant.is_unstable for plant in task.given)
    if nearest is None:
        why = "the plant must answer a constant input, and need no more phase lead than a PID has"
        if unstable:
            why = "an unstable plant needs dt and dead time far shorter than its time constant"
        elif task.models:
            why = "the log leaves too much in doubt, so record a larger step and let it settle"
        return f"no stable tuning of order 1 or 2 was found at dt = {task.dt:g} s: {why}"
    timed = math.isfinite(goal.settling_time)
    if "settling_time" in nearest.misses and not timed:
        why = "The plant may have an undamped mode, or not answer a constant input"
        if math.isfinite(goal.noise_gain):
            why += f"; or {_asked('noise_gain', goal, task)} may be too low for it"
        return f"no tuning was found whose response settles. {why}"

    remedy = "ask for that, or loosen another bound"
    if unstable and not timed:
        remedy = "an unstable plant gains most from a shorter dt and less dead time"
    suspects = [n for n in _ARGUMENTS if n in nearest.misses or (n == "settling_time" and timed)]
    for name in suspects:
        lifted: dict[str, Any] = {name: math.inf}
        best = search.confirmed(replace(goal, least=name, **lifted), quick=len(suspects) > 2)
        if best and best.margins:
            return (
                f"{_asked(name, goal, task)} cannot be met within the other bounds: "
                f"the best to be had is {_attainable(name, best)}; {remedy}"
            )
    missed = search.misses(goal, nearest.figures)  # its own misses may be of a lowered aim
    if not missed:
        return (
            "no tuning can be given: the best that was found fails the exact check; the plant may "
            "have an undamped or hidden mode, so give it some damping or remove the mode"
        )
    asked = " and ".join(_asked(name, goal, task) for name in missed)
    reached = " and ".join(
        f"{argument(_ARGUMENTS[name])} = {_attainable(name, nearest)}" for name in missed
    )
    return f"{asked} cannot be met: the best to be had is {reached}; {remedy}"


def _asked(name: str, goal: Goal, task: Task) -> str:
    value = getattr(goal, name) * (task.dt if name == "settling_time" else 1)
    text = f"{argument(_ARGUMENTS[name])} = {value:.4g}"
    if name == "noise_gain" and value == task.bearable_noise_gain():
        text += f" (so that the log's noise scatters u by at most {SCATTER:.0%} of its range)"
    return text


def _attainable(name: str, found: Candidate) -> str:
    """Round a figure up, by the few per cent that a search needs to reach it again."""
    size = float(sizes(found.figures)[name][0])
    if name in ("noise_gain", "peak_sensitivity"):  # the exact figure may be above the grid's
        size = max([size, *(getattr(each, name) for each in found.margins)])
    value = {
        "settling_time": (1.04 * size + 1) * found.design.dt,
        "noise_gain": 1.04 * size,
        "peak_sensitivity": 1 + 1.03 * (size - 1),
        "overshoot": 1.03 * (size - 1) + 0.003,
    }[name]
    digit = 10 ** (math.floor(math.log10(value)) - 2)
    return f"{math.ceil(value / digit) * digit:.6g}{' s' if name == 'settling_time' else ''}"
