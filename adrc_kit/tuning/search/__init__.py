"""`tune`: a tuning that holds its bounds, with its warnings, or the reason why there is none."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ... import arguments
from ...controllers.discrete import FORMS
from ...limiter import LimiterFunction
from ..wording import argument, seconds, ticker, warn
from .loops import BAND
from .optimiser import CALLS, Candidate, Goal, Search, sizes
from .responses import Move, Step, Trial
from .result import Tuning
from .task import SCATTER, Task, checked

# If the limits make the loop misbehave, its bandwidth is lowered by this factor, down to 3 %.
_CALMER, _CALMINGS = 0.7, 10
_GAIN_MARGIN = 2  # the usual one, which is owed downwards as well as upwards
_LONG_DELAY = 500  # samples: 2 kB in float, which is all the memory of a small chip
_ARGUMENTS = {  # for each bound, in the order in which they are blamed
    "settling_time": "settling_time",
    "noise_gain": "max_noise_gain",
    "peak_sensitivity": "max_sensitivity",
    "overshoot": "max_overshoot",
}


def tune(
    model: Any,
    dt: float | None = None,
    dead_time: float = 0.0,
    limiter: LimiterFunction | None = None,
    max_sensitivity: float = 1.6,
    max_overshoot: float = 0.1,
    max_noise_gain: float | None = None,
    settling_time: float | None = None,
    progress: Callable[[float], object] | None = None,
    force: bool = False,
    form: str = "state-space",
) -> Tuning:
    """Search order (1 or 2), b0, bandwidth, observer factor and known delay for a plant.

    The tuning has the least integrated absolute error after a load step at the plant's input, of
    all that the search finds within the bounds, except that it gives some of that up for an input
    that is quieter or does not ring. The same arguments give the same result.

    A model from a log is not the plant. So the bounds must also hold with its dead time off by
    10 % and one sample, and the loop must be robust on the rival models that fit the log about as
    well. A plant that you give yourself is taken to be exact.

    Parameters
    ----------
    model : Model, a linear system of python-control or SciPy, or a list of these
        What `identify` returns, or a SISO plant with no direct feedthrough. With several, the
        bounds hold on each, and their mean error is made least.
    dt : float, optional
        The controller's sampling interval in s. By default the log's, or a discrete plant's; of
        several, the longest.
    dead_time : float
        Seconds at the plant's input. It adds to a model's own.
    limiter : Limiter or callable, optional
        The actuator's limits. If a typical step overshoots or rings because of them, a lower
        bandwidth is taken.
    max_sensitivity : float
        Bound on the peak sensitivity, above 1. From 1.4 (cautious) to 2 (bold) is usual.
    max_overshoot : float
        Bound on the overshoot after a step of the set-point, as a fraction: 0.1 is 10 %.
    max_noise_gain : float, optional
        Bound on the standard deviation of u per standard deviation of the sensor's noise. By
        default the noise of a model's log may scatter u by 2 % of its range (between the limits,
        or else the log's step), and a plant that has no log has no bound.
    settling_time : float, optional
        Seconds to come within 2 % of a new set-point, with no limit reached. If given, the result
        is the tuning with the least peak sensitivity that is this quick.
    progress : callable, optional
        Called now and then with the fraction of the work that is done.
    force : bool
        Tune even on a model that has ``refusals``. The result then says so wherever it is shown.
    form : {"state-space", "transfer-function", "dual-feedback", "scaled"}
        The form of the result's controller. The transfer-function form has no known delay.

    Returns
    -------
    Tuning
        With ``design``, ``controller`` and ``margins``. Its loop is stable.

    Raises
    ------
    ValueError
        If the log does not fix the model well enough, with what to record instead. If the bounds
        cannot be met, with the one in the way and the best value that was found.

    Examples
    --------
    >>> import control as ct
    >>> heater = ct.tf(0.7, [150, 1])
    >>> result = tune(heater, dt=1, dead_time=20, max_noise_gain=30)
    >>> result.margins.peak_sensitivity <= 1.6, result.overshoot <= 0.1
    (True, True)
    """
    task = checked(model, dt, dead_time, limiter, form)
    goal = _goal(task, max_sensitivity, max_overshoot, max_noise_gain, settling_time)
    tick = ticker(progress, CALLS)
    forced = task.refusals(arguments.flag("force", force))
    search = Search(task, goal, tick)
    found = search.confirmed(goal)
    if found is None or not found.margins:
        reason = _why_not(task, search, goal, found)
        found = search.best_seen(goal)  # the search for a reason may have found a tuning instead
        if found is None:
            raise ValueError(reason)

    trials = [Trial(task, plant, found) for plant in task.nominal]
    moves = [trial.typical_move(trial.step()) for trial in trials]
    found, steps = _calm_at_the_limits(task, search, goal, found, moves)
    notes = [*forced, *task.doubts_about_limits(), *_doubts(goal, found, steps)]
    first = Trial(task, task.given[0], found)
    small = first.step()
    settled = small.settling_time if math.isfinite(small.settling_time) else found.settling_time
    result = Tuning(
        design=found.design,
        controller=FORMS[form](found.design, limiter=limiter),
        margins=found.margins[0],
        overshoot=small.overshoot,
        settling_time=settled,
        load_iae=float(found.figures.first_iae[0]) * task.dt,
        warnings=tuple(dict.fromkeys(notes)),
        forced=bool(forced),
        _task=task,
        _goal=goal,
        _found=found,
        _step=steps[0],
        _load=first.load(moves[0]),
    )
    if progress:
        progress(1.0)
    warn(result.warnings)
    return result


def _goal(task: Task, sensitivity: Any, overshoot: Any, noise_gain: Any, settling: Any) -> Goal:
    sensitivity = arguments.finite(argument("max_sensitivity"), sensitivity)
    if sensitivity <= 1:
        accepted = "above 1, and usually from 1.4 to 2"
        raise ValueError(arguments.refusal(argument("max_sensitivity"), accepted, sensitivity))
    overshoot = arguments.non_negative(argument("max_overshoot"), overshoot)
    if overshoot > 1:
        accepted = "a fraction from 0 to 1, such as 0.1 for 10 %"
        raise ValueError(arguments.refusal(argument("max_overshoot"), accepted, overshoot))
    if noise_gain is None:
        noise_gain = task.bearable_noise_gain()
    else:
        noise_gain = arguments.positive(argument("max_noise_gain"), noise_gain)
    if settling is None:
        return Goal("iae", sensitivity, overshoot, noise_gain, math.inf)
    samples = arguments.positive(argument("settling_time"), settling) / task.dt
    return Goal("peak_sensitivity", sensitivity, overshoot, noise_gain, samples)


def _behaves(step: Step, goal: Goal) -> bool:
    # The search's grid may be off by a tenth of the band within which a response has settled.
    return math.isfinite(step.settling_time) and step.overshoot <= goal.overshoot + BAND / 10


def _calm_at_the_limits(
    task: Task, search: Search, goal: Goal, first: Candidate, moves: list[Move]
) -> tuple[Candidate, list[Step]]:
    """Lower w_cl until a typical step behaves, since u then leaves a limit sooner.

    If no tuning does, return the first. It comes with its step on each nominal plant.
    """
    tried: list[tuple[Candidate, list[Step]]] = []
    found: Candidate | None = first
    while found and found.margins and len(tried) <= _CALMINGS:
        steps = [Trial(task, p, found).step(m) for p, m in zip(task.nominal, moves, strict=True)]
        if all(_behaves(step, goal) for step in steps):
            return found, steps
        tried.append((found, steps))
        slower = replace(goal, w_cl=_CALMER * found.design.w_cl * task.dt)
        found = search.confirmed(slower, quick=True)
    return tried[0]


def _doubts(goal: Goal, found: Candidate, steps: list[Step]) -> Iterator[str]:
    """Say what to know before trusting a tuning."""
    design, gain_down = found.design, max(each.gain_down for each in found.margins)
    step = max(steps, key=lambda step: (math.isinf(step.settling_time), step.overshoot))
    subject = f"with the limits acting, a set-point step of {step.move.size:g}"
    if not _behaves(step, goal):
        fault = f"overshoots by {100 * step.overshoot:.0f} %"
        fault = fault if math.isfinite(step.settling_time) else "does not settle"
        yield f"{subject} {fault}; move the set-point along a ramp, or widen the limits"
    elif step.settling_time > goal.settling_time * design.dt:
        yield (
            f"{subject} takes {seconds(step.settling_time)} to settle, which is longer than asked; "
            "take smaller steps, or widen the limits"
        )
    if gain_down > 1 / _GAIN_MARGIN:
        yield (
            f"the loop goes unstable if the plant's gain falls to {gain_down:.2f} of the "
            f"model's; lower {argument('max_sensitivity')} if it can"
        )
    if design.known_delay > _LONG_DELAY:
        yield (
            f"the controller keeps its last {design.known_delay} outputs in memory; a "
            f"{argument('dt')} of {seconds(design.known_delay * design.dt / 50)} would need only "
            "about 50"
        )


def _why_not(task: Task, search: Search, goal: Goal, nearest: Candidate | None) -> str:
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
