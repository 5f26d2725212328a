"""What moves the output besides the input, as a model that is fitted together with the plant.

The output is the plant's response, white noise, and a sum of known shapes with Gaussian weights:

- a load at the plant's input that wanders as a random walk, with a variance to be found;
- a few events, each taken in only if the record calls for it: a jump of that load, a drift, a
  motion under way at the start, or a step of the input that has a gain of its own.

The likelihood of this model is that of the innovations of its Kalman filter, so its maximum is the
prediction-error fit. Written with shapes, it needs neither evenly spaced rows nor all of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arguments import Floats
from . import structures
from .fitting import Fit, Record, basis, refined, trial

_JUMP_TIMES = 240  # at which a jump is looked for; the descent then finds its time between them
_WANDER_STEPS = 60, 480  # the fewest and the most; too few would favour a wrong, livelier plant
_MOST_EVENTS = 12  # beyond these, the random walk is the better description
# Penalties on the deviance: twice the logarithm of the number of events of the kind to choose from.
_JUMP_PENALTY, _EVENT_PENALTY, _NEIGHBOUR_PENALTY = 11.0, 4.0, 1.4
_WANDER_PENALTY = 6  # the BIC's, for its variance
# Misfits, as shares of the output's range. Three poles and a dead time miss the rise of a plant
# with many lags by up to the first. The second is the noise granted to a record that has none.
INADEQUATE, LEAST_NOISE = 0.003, 0.0003
_BASELINE = 3  # rows before a step, the fewest that can show a slope


class Disturbance(NamedTuple):
    """Which shapes are taken in."""

    events: Sequence[int] = ()  # rows of `_Shapes.events`
    jumps: Sequence[float] = ()  # the times at which the load jumps
    wander: Floats | None = None  # the response to each step of the random walk
    penalty: float = 0.0


@dataclass(frozen=True, eq=False)
class Explanation:
    """A plant and a disturbance model, which together account for a record."""

    fit: Fit
    record: Record  # with the disturbance model as its whitening
    disturbance: Disturbance = field(default_factory=Disturbance)
    shapes: Floats | None = None  # one in each row, scaled to its standard deviation
    log_determinant: float = 0.0  # of the covariance of disturbance and noise, over the noise's
    step_rows: dict[int, int] = field(default_factory=dict)  # of `shapes`, by the step's number
    drift_row: int | None = None

    @property
    def parameters(self) -> float:
        """How many parameters it has. A random walk has as many as it needs."""
        events, jumps, wander, _ = self.disturbance
        return (
            self.fit.structure.parameters + len(events) + 2 * len(jumps)
            if wander is None
            else np.inf
        )

    def score(self, share: float = 1.0) -> float:
        """Return the information criterion, of which the least is the best.

        `share` is the effective sample size over the number of rows.
        """
        deviance = share * (structures.deviance(self.fit) + self.log_determinant)
        # A load that comes before a late response looks just like a response before a late load.
        # Short dead times are the more common: each doubling is taken to be half as likely.
        lateness = 2 * np.log1p(self.fit.dead_time) if self.shapes is not None else 0
        penalties = self.disturbance.penalty + lateness + structures.penalty(self.fit, share)
        return float(deviance + penalties)

    def is_plausible(self) -> bool:
        return structures.is_plausible(self.fit, self.record)

    def parts(self) -> Floats:
        """Return the likeliest contribution of each shape to the output."""
        if self.shapes is None:
            return np.zeros((0, len(self.record.time)))
        left = self.record.y - self.fit.output(self.record)
        gram = self.shapes @ self.shapes.T + np.eye(len(self.shapes))
        weights = np.linalg.solve(gram, self.shapes @ left)
        return np.asarray(weights[:, None] * self.shapes)

    def output(self) -> Floats:
        return np.asarray(self.fit.output(self.record) + self.parts().sum(axis=0))

    def with_one_gain(self, gain: float) -> "Explanation":
        """Return the explanation of the record that this gain for all steps would have given."""
        assert self.shapes is not None
        rows = list(self.step_rows.values())
        forced = self.fit.output(self.record) - self.fit.offset
        y = self.record.y - self.parts()[rows].sum(axis=0) + (gain - 1) * forced
        shapes = np.delete(self.shapes, rows, axis=0)
        record, log_determinant = _whitened(self.record._replace(y=y), shapes)
        fit = trial(self.fit.structure, self.fit.x, record)
        return Explanation(fit, record, self.disturbance, shapes, log_determinant)


class _Shapes:
    """The shapes that a disturbance may have on a plant close to this one.

    Each has its likely size, counted in standard deviations of the noise.
    """

    def __init__(self, fit: Fit, record: Record) -> None:
        self._time, self._reach = record.time, float(np.ptp(record.y)) / record.noise
        self._delays = np.append(0, np.geomspace(0.05, np.ptp(record.time), 1500))
        self._peak = np.abs(fit.step_response(self._delays)).max() / record.noise
        self.steps, self._drift = record.staircase(), self._reach
        if len(self.steps) == 1:
            # One step's gain is the plant's, and a larger drift could turn that gain's sign.
            self.steps = []
        else:
            self._drift += np.ptp(fit.output(record)) / record.noise

    def jumps(self, fit: Fit, times: Floats) -> Floats:
        """Return the response to a load as large as the input's step, from each of these times."""
        if not len(times):
            return np.zeros((0, len(self._time)))
        response = fit.step_response(self._delays)
        response *= self._peak / (np.abs(response).max() + 1e-300)
        return np.interp(self._time - times[:, None], self._delays, response)

    def events(self, fit: Fit) -> Floats:
        """Return a gain of its own for each step, then the drift, then a motion for each lag."""
        starts, sizes = np.reshape(self.steps, (-1, 2)).T
        time = self._time - self._time[0]
        shapes = [*(sizes[:, None] * self.jumps(fit, starts + fit.dead_time))]
        shapes.append(self._drift * time / time[-1])
        for pole in filter(None, fit.structure.poles(fit.x)):
            motion = self._reach * np.exp(pole * time)
            shapes.append(motion.imag if pole.imag > 0 else motion.real)
        return np.array(shapes)


def fitted(fit: Fit, record: Record, disturbance: Disturbance, held: bool = False) -> Explanation:
    """Fit the plant under a disturbance, along with the times of its jumps unless they are held."""
    shapes, count = _Shapes(fit, record), len(fit.x)
    events, jumps, wander, _ = disturbance
    wander = np.zeros((0, len(record.time))) if wander is None else wander

    def nuisances(x: Floats) -> Floats:
        # The events pass through the plant too, so their shapes follow its poles in the descent.
        plant = replace(fit, x=x[:count])
        found = shapes.jumps(plant, np.array(jumps) if held else x[count:])
        return np.vstack([shapes.events(plant)[list(events)], found]) if events else found

    joint = _whitened(record, wander)[0]._replace(nuisances=nuisances)
    x = refined(fit.structure, fit.x if held else np.append(fit.x, jumps), joint, evaluations=12).x
    every = np.vstack([nuisances(x), wander])
    whitened, log_determinant = _whitened(record, every)
    drift = len(shapes.steps)
    return Explanation(
        trial(fit.structure, x[:count], whitened),
        whitened,
        disturbance if held else disturbance._replace(jumps=list(x[count:])),
        every,
        log_determinant,
        step_rows={event: row for row, event in enumerate(events) if event < drift},
        drift_row=events.index(drift) if drift in events else None,
    )


def with_jump(fit: Fit, record: Record, time: float | None, held: bool = False) -> Explanation:
    """Fit the plant with one jump of the load, from this time or else from the likeliest."""
    if time is None:
        times = _even_times(record, _JUMP_TIMES)
        left, jumps = _beyond_the_plant(fit, record, _Shapes(fit, record).jumps(fit, times))
        time = times[np.argmax((jumps @ left) ** 2 / (1 + np.sum(jumps**2, axis=1)))]
    return fitted(fit, record, Disturbance(jumps=[time], penalty=_JUMP_PENALTY), held)


def likeliest(fit: Fit, record: Record) -> Explanation:
    """Choose the likeliest disturbance for this plant, and fit the plant again with it."""
    shapes, times = _Shapes(fit, record), _even_times(record, _JUMP_TIMES)
    events, jumps = shapes.events(fit), shapes.jumps(fit, times)
    # The plant smooths the load, so a few steps within its rise time stand for all of them.
    response = np.abs(jumps[0])
    rise = max(int(np.argmax(response >= 0.5 * response.max())), 1) / len(response)
    count = np.clip(min(3 / rise, len(response) / 2), *_WANDER_STEPS)
    wander = shapes.jumps(fit, _even_times(record, int(count)))
    penalties = np.append([_EVENT_PENALTY] * len(events), _jump_penalties(fit, record, times))
    if earliest := earliest_jump(record):
        penalties[: len(events) + np.searchsorted(times, earliest)], wander = np.inf, wander[-1:]

    left, walk, offered = _beyond_the_plant(fit, record, wander, np.vstack([events, jumps]))
    floor = len(record.y) * (LEAST_NOISE * np.ptp(record.y)) ** 2
    size, chosen, penalty = _selected(left, walk, offered, penalties, len(events), floor)
    if not size and not chosen:
        return Explanation(trial(fit.structure, fit.x, record), record)
    at = [k - len(events) for k in chosen if k >= len(events)]
    disturbance = Disturbance(
        [k for k in chosen if k < len(events)],
        [times[k] for i, k in enumerate(at) if not {k - 1, k + 1} & set(at[:i])],
        size * wander if size else None,
        penalty,
    )
    return fitted(fit, record, disturbance)


def earliest_jump(record: Record) -> float:
    """Return the time before which no disturbance can be told from the response, or else 0.

    With nothing before its only step, a log can only show a load that jumps later on.
    """
    baseline = np.count_nonzero(record.time < record.start)
    if len(record.staircase()) != 1 or baseline >= _BASELINE:
        return 0.0
    return float(record.time[0] + 0.1 * np.ptp(record.time))


def _even_times(record: Record, count: int) -> Floats:
    return np.linspace(record.time[0], record.time[-1], count, endpoint=False)


def _jump_penalties(fit: Fit, record: Record, times: Floats) -> Floats:
    """A jump during the rise can also stand in for lags that the structure lacks, so costs more."""
    penalties = np.full(len(times), _JUMP_PENALTY)
    lags = sum(-(1 / pole).real for pole in fit.structure.poles(fit.x) if pole)
    rising = fit.dead_time + 2 * min(lags, record.span / 8)
    for step in () if fit.structure.is_plain_ramp else record.staircase():
        during = np.abs(times - step.time - rising / 3) <= 2 * rising / 3  # or just before
        rows = np.count_nonzero((record.time >= step.time) & (record.time <= step.time + rising))
        penalties[during] += rows * (INADEQUATE * np.ptp(record.y) / record.noise) ** 2
    return penalties


def _whitened(record: Record, shapes: Floats) -> tuple[Record, float]:
    """Return the record whitened for these shapes plus unit noise, and the log-determinant."""
    powers, vectors = np.linalg.eigh(shapes @ shapes.T)
    vectors, powers = vectors[:, powers > 0.05], powers[powers > 0.05]  # the rest drown in noise
    shrink = np.sqrt((1 - 1 / np.sqrt(1 + powers)) / powers)
    absorbed = (vectors * shrink).T @ shapes
    return record._replace(whitened=partial(_less, absorbed)), float(np.log1p(powers).sum())


def _less(directions: Floats, signals: Floats) -> Floats:
    """Take from each signal what lies along these orthogonal directions, or a share of it."""
    return signals - signals @ directions.T @ directions


def _beyond_the_plant(fit: Fit, record: Record, *shapes: Floats) -> tuple[Floats, ...]:
    """Return the output error and the shapes, less what a small change of the plant accounts for.

    This is restricted maximum likelihood. It keeps an imperfect plant from being mended with a
    disturbance.
    """
    output = fit.output(record)
    nudged = [replace(fit, x=fit.x + nudge).output(record) for nudge in 1e-4 * np.eye(len(fit.x))]
    slopes = np.vstack([basis(fit.structure, fit.x, record), np.array(nudged) - output])
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-150
    _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
    return tuple(_less(directions[sizes > 1e-4], each) for each in (record.y - output, *shapes))


def _selected(
    left: Floats, wander: Floats, events: Floats, penalties: Floats, first_jump: int, floor: float
) -> tuple[float, list[int], float]:
    """Return the likeliest size of the random walk's steps, the events, and their penalty.

    For each size this is greedy forward selection: events are taken in one at a time, by rank-one
    updates, while one lowers the deviance by more than its penalty. The sum of squares is never
    taken to be below `floor`.
    """
    powers, vectors = np.linalg.eigh(wander @ wander.T)
    significant = powers > 1e-13 * powers[-1]
    powers = powers[significant]
    modes = (vectors[:, significant] / np.sqrt(powers)).T @ wander
    left_along, events_along = modes @ left, events @ modes.T
    raw_norms, raw_projections, rows = (
        np.einsum("ij,ij->i", events, events),
        events @ left,
        len(left),
    )

    def option(size: float) -> tuple[float, float, list[int], float]:
        absorbed = size**2 * powers / (1 + size**2 * powers)
        weighted = events_along * absorbed
        # Inner products under the covariance so far, each updated as an event joins it.
        squares = left @ left - absorbed @ left_along**2 + floor
        norms = raw_norms - np.einsum("ij,ij->i", weighted, events_along)
        projections = raw_projections - weighted @ left_along
        cost = np.log1p(size**2 * powers).sum()
        prices, penalty = penalties.copy(), _WANDER_PENALTY if size else 0.0
        chosen: list[int] = []
        overlaps = np.zeros((0, len(events)))
        while len(chosen) < _MOST_EVENTS:
            norms = np.maximum(norms, 0)
            remains = np.maximum(squares - projections**2 / (1 + norms), floor)
            gains = rows * np.log(squares / remains) - np.log1p(norms) - prices
            k = int(np.argmax(gains))
            if gains[k] <= 0 or k in chosen:
                break
            overlap = events @ events[k] - weighted @ events_along[k] - overlaps[:, k] @ overlaps
            overlap /= np.sqrt(1 + norms[k])
            squares, cost, penalty = remains[k], cost + np.log1p(norms[k]), penalty + prices[k]
            projections = projections - overlap * projections[k] / np.sqrt(1 + norms[k])
            norms, overlaps = norms - overlap**2, np.vstack([overlaps, overlap])
            chosen.append(k)
            if k > first_jump:  # two neighbours make up one jump between them
                prices[k - 1 : k + 2] = _NEIGHBOUR_PENALTY
        return rows * np.log(squares) + cost + penalty, float(size), chosen, float(penalty)

    best = min(map(option, [0.0, *np.geomspace(1e-4, 0.3, 11)]))
    if size := best[1]:  # so coarse a grid would decide between structures by chance
        best = min(best, *map(option, size * np.geomspace(1 / 1.6, 1.6, 8)))
    return best[1:]
