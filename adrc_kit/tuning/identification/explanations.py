"""The search for every pair of a plant and a disturbance that may account for a record."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.signal import lfilter

from ...arguments import Floats
from . import structures
from .disturbances import INADEQUATE, LEAST_NOISE, Explanation, earliest_jump, likeliest, with_jump
from .fitting import Fit, Record, Structure, refined, trial
from .screening import resolution, scatter

_FINALISTS = 2  # structures that get a disturbance of their own in each round
_ROUNDS = 4  # of choosing the disturbance for the plant, and fitting the plant under it
_SLIGHT = 0.001  # of the output's range: a misfit below this has no bearing on a controller


@dataclass(frozen=True)
class Found:
    """What the search found.

    A jump of the load may be too unlikely for the model, and still likely enough for the tuning to
    allow for it. So those in `jumped` need not be among the `candidates`.
    """

    candidates: list[Explanation]  # the plain fits, and then the others with the best last
    jumped: list[Explanation]  # with just one jump, after a single step

    @cached_property
    def closest(self) -> Fit:
        """The fit with the best score, which need not be a plausible one."""
        return min(self.candidates, key=Explanation.score).fit

    @cached_property
    def share(self) -> float:
        """The effective sample size over the number of rows."""
        return structures.independent_share(self.closest)

    def best_fits(self) -> dict[Structure, Fit]:
        """Return a fit for each structure, with a disturbance model if it has one."""
        return {each.fit.structure: each.fit for each in self.candidates}


def search(record: Record, tick: Callable[[], None]) -> Found:
    """Fit every structure by output error, and with a disturbance model if the record needs one."""
    plain = [Explanation(fit, record) for fit in structures.candidates(record)]
    tick()
    sound = (each.fit for each in plain if each.is_plausible())
    first = min(sound, key=lambda fit: fit.cost, default=plain[0].fit)
    reach, quantum = np.ptp(record.y), resolution(record.y)
    noise = scatter(first.residual)
    record = record._replace(noise=max(noise, quantum / 12**0.5, LEAST_NOISE * reach))
    # A coarse sensor that no noise dithers is off by the same amount for many rows.
    slight = max((_SLIGHT * reach) ** 2, quantum**2 / 9 - noise**2)
    inadequate = max((INADEQUATE * reach) ** 2, slight)

    def mended(explanation: Explanation) -> float:
        """Return by how much the disturbance lowers the mean square of the output error."""
        left = record.y - explanation.output()
        return 0.0 if explanation.shapes is None else first.cost - float(np.mean(left**2))

    jumped = _with_one_jump(plain, record) if len(record.staircase()) == 1 else []
    found = [each for each in jumped if each.disturbance.jumps[0] >= earliest_jump(record)]
    # A load bends a ramp just as further lags would, so it leaves no misfit to be found by.
    bent = [each for each in found if each.fit.structure.is_plain_ramp]
    found.append(likeliest(first, record))
    if mended(found[-1]) > slight:
        found = _alternated(found, plain, first, record, tick)

    # A lead makes for a bolder tuning, so it has to mend more than the model's own inadequacy.
    # So has a disturbance, unless it also makes the account simpler.
    without = min(each.fit.cost for each in plain if not each.fit.structure.zero)
    plain = [each for each in plain if not each.fit.leads or each.fit.cost < without - inadequate]
    usual = min(plain, key=lambda each: (not each.is_plausible(), each.score()))
    found = [
        each
        for each in found
        if each in bent
        or mended(each) > (inadequate if each.parameters > usual.parameters else slight)
    ]
    return Found(plain + sorted(found, key=Explanation.score, reverse=True), jumped)


def _with_one_jump(plain: list[Explanation], record: Record) -> list[Explanation]:
    """Fit each structure with a jump of the load.

    After a single step, a plain fit can absorb a jump so well that nothing calls for one. That
    fit is then a poor start, so the simpler structures' results serve as starts too.
    """
    found: list[Explanation] = []
    for fit in (each.fit for each in plain):
        tried = [with_jump(fit, record, None)]
        if found:
            leader = min(found, key=Explanation.score)
            (time,) = leader.disturbance.jumps
            if fit.structure == Structure(3) and leader.fit.structure == Structure(2):
                x = np.array(structures.with_another_lag(leader.fit)[1])
                fit = trial(fit.structure, x, leader.record)
            tried.append(with_jump(fit, record, time))
        best = min(tried, key=Explanation.score)
        (time,) = best.disturbance.jumps
        if fit.structure.zero:  # the jump has passed through the plain fit's zero so far
            tried.append(with_jump(best.fit, record, time))
        # A load that seems to come within the dead time may well be the response itself.
        if 0 <= time - record.start < best.fit.dead_time:
            swapped = replace(best.fit, x=np.append(time - record.start, best.fit.x[1:]))
            tried.append(with_jump(swapped, record, record.start + best.fit.dead_time))
        found += tried
    return found


def _alternated(
    found: list[Explanation],
    plain: list[Explanation],
    first: Fit,
    record: Record,
    tick: Callable[[], None],
) -> list[Explanation]:
    """Choose the disturbance for the plant and the plant for the disturbance, in turn."""
    found = list(found)
    # A misled fit is a poor start, so search afresh under a disturbance that needs no plant. That
    # one hides slow lags, so the plain fit with two of them stays in the race.
    two_lags = next(each.fit for each in plain if each.fit.structure == Structure(2))
    for fit in two_lags, *structures.candidates(_any_slow_motion(record, first)):
        found.append(likeliest(fit, record))
        tick()
    for _ in range(_ROUNDS):
        # Every structure is tried under the leader's disturbance, and the best few get their own.
        *_, leader = ranked = sorted(found, key=Explanation.score, reverse=True)
        best = {each.fit.structure: each.fit for each in ranked}
        trials = [replace(leader, fit=_under(leader, fit)) for fit in best.values()]
        trials.sort(key=lambda each: (not each.is_plausible(), each.score()))
        found += [likeliest(each.fit, record) for each in trials[:_FINALISTS]]
        tick()
        if min(each.score() for each in found) > leader.score() - 2:  # chance would gain as much
            break
    return found


def _under(leader: Explanation, fit: Fit) -> Fit:
    """Fit again under the leader's disturbance, from the best of a range of dead times."""
    longest = min(4 * leader.fit.dead_time + 20, leader.record.span / 2)
    dead_times = fit.dead_time, leader.fit.dead_time, *np.linspace(0, longest, 12)
    starts = [np.append(dead_time, fit.x[1:]) for dead_time in dead_times]
    start = min(starts, key=lambda x: trial(fit.structure, x, leader.record).cost)
    return refined(fit.structure, start, leader.record, evaluations=8)


def _any_slow_motion(record: Record, fit: Fit) -> Record:
    """Whiten for an output that wanders and drifts, as quickly as what the fit leaves does."""

    def innovations(memory: float, signals: Floats) -> Floats:
        """Return each value less an exponential average of those before it, and less the mean."""
        found = lfilter([1, -1], [1, -memory], signals - signals[..., :1])
        return np.asarray(found - found.mean(axis=-1, keepdims=True))

    memories = 1 - np.geomspace(0.02, 1, 8)
    memory = min(memories, key=lambda each: innovations(each, fit.residual).std())
    return record._replace(whitened=partial(innovations, memory))
