"""What a record leaves open: the other plants that a tuning has to allow for."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...arguments import Floats
from .disturbances import Explanation, with_jump
from .explanations import Found
from .fitting import Fit, Record, Structure, best, refined, trial
from .structures import (
    as_good,
    deviance,
    excess,
    independent_share,
    is_plausible,
    penalty,
    with_another_lag,
)

# Two scores this far apart make the worse a twentieth as likely. That is too little to refuse a
# log for, but a rival costs only some speed.
_TIE = 6
_FACTOR = 3  # by which a term of the numerator may be off, at most


def rivals(chosen: Explanation, found: Found, is_possible: Callable[[Fit], bool]) -> list[Fit]:
    """Return the plants that the record allows with the most and the least gain and phase lag.

    They are sought in every structure that fits as well, since the simplest one looks more certain
    than the record is, and among the plants whose load jumped.
    """
    fit, record = chosen.fit, chosen.record
    # A random walk also hides the model's own misfit, so the region has to be wider under one.
    deviations = 2 if chosen.disturbance.wander is None else 3
    others = [other for other in found.best_fits().values() if other.structure != fit.structure]
    fits = [refined(other.structure, other.x, record, evaluations=8) for other in others]
    crossover = fit.phase_crossover(record)
    if chosen.disturbance.wander is not None:
        # The walk can make up for a wrong dead time, which may then have several minima.
        for shift in np.array([-0.5, 0.4, 0.8, 1.2]) * np.pi / crossover:
            start = np.append(fit.dead_time + shift, fit.x[1:])
            fits.append(refined(fit.structure, start, record, evaluations=12))
    if fit.structure.lags == 2 and not fit.structure.integrating:
        fits.append(best(Structure(3), with_another_lag(fit), record))

    def counts(other: Fit) -> bool:
        """Leave out a lead, which only makes a plant easier, and what the record cannot show."""
        if other.sign != fit.sign:  # near a cancellation the sign is anyone's guess
            return False
        if other.structure == fit.structure:
            return True
        return not other.leads if other.structure.zero else is_plausible(other, record)

    # A loop's margins are decided from a third of the plant's phase crossover to a little above it.
    w = crossover * np.geomspace(1 / 3, 1.5, 3)

    def gain_and_phase(other: Fit) -> Floats:
        ratio = np.log(other.frequency_response(w) / fit.frequency_response(w))
        return np.append(ratio.real, ratio.imag - w * (other.dead_time - fit.dead_time))

    fits = [fit, *filter(counts, fits)]
    closest = min(fits, key=lambda each: each.cost)
    allowed = _with_a_load(chosen, found)
    for each in fits:
        spare = deviations**2 - excess(each, closest)
        if spare > 0:
            edges = _edges(each, record, spare**0.5, gain_and_phase)
            allowed += filter(counts, [each, *edges])
    allowed = [fit, *filter(is_possible, allowed)]
    table = np.array([gain_and_phase(each) for each in allowed])
    return [allowed[k] for k in sorted({*table.argmax(axis=0), *table.argmin(axis=0)} - {0})]


def _with_a_load(chosen: Explanation, found: Found) -> list[Fit]:
    """Return the plants that a single step allows if the load jumped during its response.

    Such a jump passes for part of the plant, and hides its gain. The choice of the model goes
    against it because it is unlikely, but the loop must survive if it was one. So here a jump
    counts as no more than another lag.
    """

    def score(each: Explanation) -> float:
        return found.share * deviance(each.fit) + penalty(each.fit, found.share, further=1)

    def tied(these: list[Explanation], least: float) -> list[Explanation]:
        these = [each for each in these if each.fit.sign == chosen.fit.sign and each.is_plausible()]
        return sorted((each for each in these if score(each) < least + _TIE), key=score)

    jumped = tied(found.jumped, chosen.score(found.share))
    if not jumped:
        return []
    # The gain hangs on the time of the jump, so go through the times on either side. The plain fit
    # may lead to another minimum.
    fit, record, (time,) = jumped[0].fit, jumped[0].record, jumped[0].disturbance.jumps
    shifts = np.geomspace(1, max(record.span / 6, 2), 7)
    times = np.clip(time + np.append(-shifts, shifts), 0, record.time[-1] - 1)
    jumped += [with_jump(fit, record, other, held=True) for other in times]
    plain = next(
        (each.fit for each in found.candidates if each.fit.structure == fit.structure), fit
    )
    jumped += [with_jump(plain, record, other) for other in times[1::3]]
    jumped = tied(jumped, chosen.score(found.share))
    return [each.fit for each in tied(jumped, score(jumped[0]))]


def _edges(
    fit: Fit, record: Record, deviations: float, traits: Callable[[Fit], Floats]
) -> Iterator[Fit]:
    """Move the parameters by so many standard deviations, in the way that changes a trait most."""
    count, terms = len(fit.x), len(fit.weights) - 1

    def moved(point: Floats) -> Fit:
        """Take x, and the numerator's terms as multiples of the likeliest for that x."""
        likeliest = trial(fit.structure, point[:count], record)
        other = replace(likeliest, weights=likeliest.weights * np.append(point[count:], 1))
        rest = record._replace(y=record.y - other.output(record), levels=0 * record.levels)
        return replace(other, residual=trial(fit.structure, other.x, rest).residual)

    centre = np.append(fit.x, np.ones(terms))
    low, high = fit.structure.bounds(record)
    low, high = np.append(low, [1 / _FACTOR] * terms), np.append(high, [_FACTOR] * terms)
    nudged = [moved(centre + nudge) for nudge in 1e-4 * np.eye(len(centre))]
    slopes = np.array([each.residual - fit.residual for each in nudged]) / 1e-4
    variance = fit.cost / independent_share(fit) + 1e-12
    # The second term keeps a parameter that the record leaves open within its bounds.
    covariance = np.linalg.pinv(slopes @ slopes.T / variance + np.diag(16 / (high - low) ** 2))
    for gradient in np.transpose([traits(each) - traits(fit) for each in nudged]):
        direction = covariance @ gradient / np.sqrt(abs(gradient @ covariance @ gradient) + 1e-300)
        for move in deviations * direction, -deviations * direction:
            # The region is not quite an ellipse, so draw back until the fit is inside it.
            trials = (moved(np.clip(centre + move * 0.7**k, low, high)) for k in range(8))
            yield next((each for each in trials if as_good(each, fit, deviations)), fit)
