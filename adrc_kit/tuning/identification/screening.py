"""From a log to a record: how noisy it is, and which readings say nothing about the plant."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from ...arguments import Floats
from .. import wording
from ..logs.log import Log
from .fitting import Fit, Record

_WINDOW = 13  # rows of the median filter, which outvotes six outliers in a row
_FAR = 6  # standard deviations; Gaussian noise goes this far once in 500 million readings
_STEP = 0.2  # of the largest move of the input: smaller ones are not counted as steps
GAP = 5  # intervals without a row
_LEAST_RUN = 5  # rows at one value, below which a limit of the sensor does no harm


@dataclass(frozen=True, eq=False)
class Readings:
    """A log made ready to fit, with masks over its rows for the readings that are left out."""

    log: Log
    whole: Record  # all rows, with the output less `y_mean` and over `y_std`
    y_mean: float
    y_std: float
    u0: float  # the input's earlier level
    step: float  # its largest departure from that
    outliers: np.ndarray  # with the runs of a sensor's error value
    clipped: np.ndarray
    untimed: np.ndarray  # around a step that came during a gap
    kept: np.ndarray  # the sound rows, less those that only repeat a reading
    notes: list[str]

    @property
    def sound(self) -> np.ndarray:
        """The rows that have none of the three faults. `Model.wild` marks the others."""
        return np.asarray(~(self.outliers | self.clipped | self.untimed))

    def record(self, rows: np.ndarray) -> Record:
        return self.whole._replace(time=self.whole.time[rows], y=self.whole.y[rows])

    def respects_clipping(self, fit: Fit) -> bool:
        """Tell whether a fit lies beyond the clipped readings, as the true output did."""
        if not self.clipped.any():
            return True
        limited = self.record(self.clipped)
        inside = (limited.y - fit.output(limited)) * np.sign(limited.y)
        return bool(
            inside.max() < 0.1 + 3 * np.sqrt(fit.cost)
        )  # the output's standard deviation is 1

    def confirmed(self, off: np.ndarray) -> "Readings":
        """Take back the faults that the model agrees with, and note those that it is `off` from."""
        outliers, clipped = self.outliers & off, self.clipped & off[self.clipped].any()
        notes, log = list(self.notes), self.log
        if outliers.any():
            number = wording.count(int(outliers.sum()), "outlier")
            values = np.unique(log.y[outliers])
            if len(values) <= 2 < outliers.sum():
                number += f" with the sensor's error value {' or '.join(f'{v:g}' for v in values)}"
            when = wording.listed([wording.seconds(t) for t in log.time[outliers]])
            notes.append(f"left out {number}, at {when}")
        if clipped.any():
            number = wording.count(int(clipped.sum()), "reading")
            limits = " and ".join(f"{value:g}" for value in np.unique(log.y[clipped]))
            notes.append(
                f"left out {number} at {limits}, where the sensor clips or the plant meets a limit"
            )
        return replace(self, outliers=outliers, clipped=clipped, notes=notes)


def screened(log: Log) -> Readings:
    """Find the readings to leave out, and scale the rest."""
    (u, notes), u0, time = _input(log), log.u_before, log.time / log.interval
    if not np.ptp(log.y):
        raise ValueError(
            f"the output must respond, but it is {log.y[0]:g} throughout: choose another column "
            f"with {wording.option('output')}, or use a larger step"
        )
    untimed = _around_gaps(time, (u - u0) / np.abs(u - u0).max())
    if untimed.any():
        first, last = np.flatnonzero(~untimed)[[0, -1]]
        u, u0 = u[np.clip(np.arange(len(u)), first, last)], float(u[first]) if first else u0
        span = f"{wording.seconds(log.time[first])} to {wording.seconds(log.time[last])}"
        notes.append(f"the input steps during a gap, so only {span} is used")
    step = float(u[np.argmax(np.abs(u - u0))] - u0)
    levels = (u - u0) / abs(step)
    outliers = _outliers(log.y, levels)
    clipped = np.zeros_like(outliers)
    clipped[~outliers] = _at_ceiling(log.y[~outliers]) | _at_ceiling(-log.y[~outliers])
    kept = ~(outliers | clipped | untimed)
    kept[kept] = _fresh(log.y[kept])
    mean, std = float(log.y[kept].mean()), float(log.y[kept].std())
    moves = np.flatnonzero(np.diff(levels, prepend=np.inf))
    whole = Record(time, (log.y - mean) / std, time[moves], levels[moves])
    return Readings(log, whole, mean, std, u0, step, outliers, clipped, untimed, kept, notes)


def resolution(y: Floats) -> float:
    """Return the step of a sensor that keeps returning to the same readings, or else 0."""
    values = np.unique(y)
    if not 4 <= len(values) <= len(y) / 2:
        return 0.0
    return float(np.quantile(np.diff(values), 0.5, method="lower"))


def scatter(values: Floats) -> float:
    """Estimate the standard deviation of white noise, unmoved by a trend or a few jumps."""
    # Second differences have 6 times the variance, and 80 % of them lie within 1.2816 deviations.
    return float(np.quantile(np.abs(np.diff(values, 2)), 0.8)) / (1.2816 * 6**0.5)


def effective_sample_size(residual: Floats) -> float:
    """Return how many independent readings a residual is worth, given its autocorrelation."""
    n = len(residual)
    power = np.abs(np.fft.rfft(residual - residual.mean(), 2 * n)) ** 2
    correlation = np.fft.irfft(power)[: n // 2]
    if correlation[0] <= 0:
        return float(n)
    span = int(np.argmax(np.append(correlation / correlation[0], 0) < 0.05))
    # With fewer than 25, a smooth misfit would leave no model better than any other.
    return float(max(n / (2 * correlation[:span].sum() / correlation[0] - 1), min(n, 25)))


def _input(log: Log) -> tuple[Floats, list[str]]:
    """Return the input without a measured one's outliers, and a note on them."""
    u = np.append(log.u_before, log.u)
    spiky = _spikes(u)
    low, high = u[~spiky].min(), u[~spiky].max()
    outliers = spiky & (np.abs(u - np.clip(u, low, high)) > 2 * (high - low))
    if low == high or not outliers.any():  # lone pulses are then the test itself
        return log.u, []
    before = np.maximum.accumulate(np.where(outliers, 0, np.arange(len(u))))
    note = f"held the input across {wording.count(int(outliers.sum()), 'outlier')}"
    return u[before][1:], [note]


def _outliers(y: Floats, levels: Floats) -> np.ndarray:
    """Mark the outliers of y. `levels` is the input, counted in steps from its earlier level."""
    stepped = np.abs(np.diff(levels, prepend=0)) > _STEP
    early = np.convolve(stepped, np.ones(_WINDOW // 2 + 1))[: len(y)] > 0
    outliers = _error_values(y, early, int(np.argmax(levels != 0)))
    rest = np.flatnonzero(~outliers)
    spiky = _spikes(y[rest])
    # The first readings after a step show what the loop needs most, and may well be steep. Only
    # one that lies far outside the whole response is left out there.
    low, high = y[rest][~spiky].min(), y[rest][~spiky].max()
    absurd = np.abs(y[rest] - np.clip(y[rest], low, high)) > high - low
    outliers[rest] = spiky & (absurd | ~early[rest])
    if not np.ptp(y[~outliers]):  # lone pulses are then the response itself
        outliers[:] = False
    return outliers


def _spikes(values: Floats) -> np.ndarray:
    """Mark readings far from their neighbours, given how much those vary (Hampel's filter)."""
    window = min(_WINDOW, len(values) // 4 * 2 + 1)
    smooth = median_filter(values, window, mode="nearest")  # keeps a steep start
    away = np.abs(values - smooth)
    deviation = 1.5 * median_filter(away, window, mode="mirror")
    pace = median_filter(np.abs(np.diff(values, prepend=values[0])), window, mode="mirror")
    local = np.max([deviation, pace, np.abs(np.gradient(smooth))], axis=0)
    least = max(_FAR * scatter(values), 2.5 * resolution(values), 0.02 * float(np.ptp(smooth)))
    return np.asarray(away > np.maximum(least, _FAR * local))


def _error_values(y: Floats, early: np.ndarray, first_step: int) -> np.ndarray:
    """Mark a value, such as 85 or -127, that the output jumps to and from, however long it stays.

    A plant slows down before it rests, so it does not arrive at a constant reading with a jump,
    unless it is quicker than the sampling and the input has just stepped.
    """
    starts = np.flatnonzero(np.diff(y, prepend=np.nan))
    runs, lengths = y[starts], np.diff(starts, append=len(y))  # of equal readings
    if len(runs) < 2 * _LEAST_RUN:
        return np.zeros(len(y), bool)
    moves = np.diff(runs)
    usual = median_filter(np.abs(moves), 9, mode="mirror")
    low, high = np.quantile(runs, [0.1, 0.9])
    jumps = np.abs(moves) > np.maximum(2 * _FAR * usual, 0.25 * (high - low))
    unprovoked = jumps & ~early[starts[1:]]
    # Nothing can answer a step on its own row, and nothing turns round within one sample.
    unprovoked[0] |= jumps[0] and (
        starts[1] <= first_step or (lengths[0] == 1 and abs(moves[0]) > np.ptp(runs[1:]) > 0)
    )
    suspects = np.append(True, jumps) & np.append(jumps, True)
    suspects &= np.append(False, unprovoked) | np.append(unprovoked, False)
    suspects[1:-1] &= moves[:-1] * moves[1:] < 0  # one sample of a quick rise is no error
    # The level at which the plant rests until the first step is none either.
    suspects &= (runs != runs[0]) | (starts[1] <= max(first_step, 1))
    low, high = runs[~suspects].min(), runs[~suspects].max()
    if high - low < 2 * _FAR * np.median(np.abs(moves)) and lengths[suspects].sum() > len(y) / 2:
        return np.zeros(len(y), bool)  # all else is noise, so these jumps are the response
    outside = runs[suspects & ((runs < low) | (runs > high))]
    return np.asarray(np.repeat(suspects, lengths) | np.isin(y, outside))


def _at_ceiling(y: Floats) -> np.ndarray:
    """Mark the highest value if the output stays there with no noise, or runs into it at speed."""
    top = (y == y.max()) & np.logical_or.accumulate(y != y[0])  # a log may begin at rest there
    spans = np.flatnonzero(np.diff(top, prepend=False, append=False)).reshape(-1, 2)
    if not len(spans):
        return np.zeros(len(y), bool)
    start, end = spans[np.argmax(np.diff(spans))]
    stays = end - start
    # A sensor that flickers elsewhere would not leave one reading standing for twenty rows.
    others = y[~top]
    if stays >= 4 * _LEAST_RUN and len(others) >= 4 * _LEAST_RUN:
        longest = np.diff(np.flatnonzero(np.diff(others, prepend=np.nan, append=np.nan))).max()
        reversals = np.mean(np.diff(others[1:]) * np.diff(others[:-1]) < 0)
        if stays > 5 * longest and reversals > 0.2:
            return np.asarray(top)
    # How far below the top the output has stayed from each row on, read backwards from the top.
    depth = np.maximum.accumulate((y.max() - y[: start + 1])[::-1])
    band = max(0.05 * np.ptp(y), 1.5 * resolution(y))
    if depth[-1] <= 4 * band or depth[:4].max() > 0.9 * np.ptp(y):  # no approach to be seen
        return np.zeros(len(y), bool)
    near, far = np.interp([band, 4 * band], depth, np.arange(len(depth)))
    # A lag that settles covers the last band at less than 0.4 of its speed in the three before.
    at_speed = 3 * (near - 1) < 2 * (far - near)
    return np.asarray(top & at_speed & (stays >= max(_LEAST_RUN, near)))


def _fresh(y: Floats) -> np.ndarray:
    """Mark one row for each new reading, if the sensor is read less often than it is logged.

    It is the middle row of those that repeat the reading, so the model's dead time includes the
    reading's mean age.
    """
    starts = np.flatnonzero(np.diff(y, prepend=np.nan))
    lengths = np.diff(starts, append=len(y))
    period = int(np.quantile(lengths, 0.05)) if len(starts) >= 4 * _LEAST_RUN else 1
    age = np.arange(len(y)) - np.repeat(starts, lengths)
    return np.asarray(age % period == period // 2)


def _around_gaps(time: Floats, levels: Floats) -> np.ndarray:
    """Mark the rows that are of no use because the input stepped during a gap, at an unknown time.

    What stays is the stretch with the most steps that were seen, from shortly before the first of
    them. If no step was seen at all, nothing is marked, and the log will be refused.
    """
    steps = np.flatnonzero(np.abs(np.diff(levels, prepend=0)) > _STEP)
    hidden = np.diff(time, prepend=time[0])[steps] > GAP
    if hidden.all() or not hidden.any():
        return np.zeros(len(time), bool)
    stretch = np.cumsum(hidden)
    best = np.argmax(np.bincount(stretch[~hidden]))
    times = time[steps[stretch == best]]
    start = times[0] + 0.75 * (times[1] - times[0]) if best else -np.inf
    end = time[steps[stretch > best]].min(initial=np.inf)
    return np.asarray((time < start) | (time >= end))
