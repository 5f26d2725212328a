"""`tune`: a tuning that holds its bounds, with its warnings."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ... import arguments
from ...controllers.discrete import FORMS
from ...limiter import LimiterFunction
from ..wording import argument, seconds, ticker, warn
from .loops import BAND
from .optimiser import CALLS, Candidate, Goal, Search
from .refusals import why_not
from .responses import Move, Step, Trial
from .result import Tuning
from .task import Task, checked

# If the limits make the loop misbehave, its bandwidth is lowered by this factor, down to 3 %.
_CALMER, _CALMINGS = 0.7, 10
_GAIN_MARGIN = 2  # the usual one, which is owed downwards as well as upwards
_LONG_DELAY = 500  # samples: 2 kB in float, which is all the memory of a small chip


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
        reason = why_not(task, search, goal, found)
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
