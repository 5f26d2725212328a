"""`Log`: a plant's input and output over time, put in order and without holes."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from ... import arguments
from ...arguments import Floats
from .. import wording
from ..wording import count, option, printable, seconds

FEWEST_ROWS = 10  # a model has up to about as many parameters
OVERLOAD = 1e30  # instruments write 9.9e37 for a reading beyond their range
JUMP = 0.08  # of a signal's range, in one row: a staircase of a dozen steps still has jumps
_FEW = 0.1  # the share of a log that may be lost, or filled in, without changing what it shows
_LONG_GAP = 20  # usual intervals, which no jitter explains
_MOST_LISTED = 30  # columns in a message; more would fill the screen
_ERRATIC = 0.05  # of the range: if the usual row is this far off its course, no motion is smooth
_COMMON_PERIODS = [1.0, 2 * math.pi, 360.0, *(2.0**bits for bits in range(8, 33))]


class AmbiguousLogError(ValueError):
    """The log does not settle which column, unit or step is meant, and an argument has to.

    Attributes
    ----------
    reason : str
        What is unclear and how to settle it, without the list of columns.
    arguments : tuple of str
        The arguments of `read_log` that would settle it, such as ``("input", "output")``.
    columns : dict
        The name of each column of numbers or times, by its number counted from 1.
    """

    def __init__(
        self, reason: str, arguments: Iterable[str] = (), columns: Mapping[int, str] | None = None
    ) -> None:
        super().__init__(reason)
        self.reason = reason
        self.arguments = tuple(dict.fromkeys(arguments))
        self.columns = dict(columns or {})

    def __str__(self) -> str:
        if not self.columns:
            return self.reason
        entries = [
            f"{number} {printable(name, 30)}".strip() for number, name in self.columns.items()
        ]
        return f"{self.reason}. The columns are: {', '.join(entries[:_MOST_LISTED])}"


@dataclass
class Remarks:
    """What was skipped or assumed, and what may not be as the user meant it."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Log:
    """A plant's input and output over time, from arrays, lists or pandas columns.

    Rows are put in order, and those without a time are skipped. The input and the set-point are
    held from each row to the next, and across their empty cells, so every value is finite.

    A row without an output is skipped too. If the input steps on it, it is kept with the last
    output, so that the step keeps its time.

    An output that wraps around, as an angle or an encoder's count does, is unwrapped, with a
    warning. Outliers are left to `identify`.

    Parameters
    ----------
    time : array_like
        Instants in s, or dates and durations of NumPy, pandas or `datetime`.
    u, y : array_like
        The plant's input and output, in any unit. The controller will work in the same ones.
    u_before : float, optional
        The input before the first row. By default it is the first row's; if the input is
        constant it is 0, with a warning.
    setpoint : array_like, optional
        The set-point, in the unit of the output, if a controller was in charge.

    Attributes
    ----------
    time, u, y : ndarray
        The rows in use. Time is in s from the first of them.
    setpoint : ndarray or None
        The set-point on the same rows, if the log has one.
    u_before : float
        The input before the first row.
    interval, duration : float
        The usual time between two rows, and that from the first to the last, in s.
    names : (str, str, str)
        The columns of time, input and output.
    source : str
        The file's name, if there was one.
    rows : int
        How many rows of data were read, skipped ones included.
    notes, warnings : tuple of str
        What was skipped or assumed, and what may not be as you meant it.

    Examples
    --------
    >>> log = Log(range(100, 120), [0] * 5 + [40] * 15, [21] * 6 + list(range(22, 36)))
    >>> log.interval, log.duration
    (1.0, 19.0)
    """

    def __init__(
        self, time: Any, u: Any, y: Any, u_before: float | None = None, setpoint: Any = None
    ) -> None:
        columns = [_numbers("time", time), _numbers("u", u), _numbers("y", y)]
        lengths = [len(column) for column in columns]
        if len(set(lengths)) > 1:
            raise ValueError(arguments.refusal("time, u and y", "of one length", lengths))
        if setpoint is not None:
            columns.append(_numbers("setpoint", setpoint))
            if len(columns[3]) != lengths[0]:
                accepted = f"{lengths[0]} numbers, one for each time"
                raise ValueError(arguments.refusal("setpoint", accepted, setpoint))
        remarks = Remarks()
        rows = cleaned(np.array(columns), remarks)
        if np.isnan(rows[3:]).any():
            raise ValueError("the set-point must have a value on at least one row with a time")
        rows[0] -= rows[0, 0]
        _check_gaps(rows[0], remarks)
        _unwrap(rows, remarks)
        rows.flags.writeable = False
        self.time: Floats = rows[0]
        self.u: Floats = rows[1]
        self.y: Floats = rows[2]
        self.setpoint: Floats | None = None if setpoint is None else rows[3]
        self._setpoint_name = _name(setpoint, "setpoint")
        if u_before is None and _is_constant(self.u, self.y):
            u_before = 0.0
            remarks.warnings.append(_assumed_step(self.u))
        self.u_before = (
            float(self.u[0]) if u_before is None else arguments.finite("u_before", u_before)
        )
        if np.all(self.u == self.u_before):
            raise AmbiguousLogError(
                f"the input must change, but it is {self.u_before:g} throughout: choose another "
                f"column with {option('input')}, or give the step with {option('step')}",
                ["input", "step"],
            )
        self.interval = _interval(self.time)
        self.duration = float(self.time[-1])
        self.names = (_name(time, "time"), _name(u, "u"), _name(y, "y"))
        self.source = ""
        self.rows = lengths[0]
        self.notes, self.warnings = tuple(remarks.notes), tuple(remarks.warnings)
        wording.warn(self.warnings)

    def facts(self) -> wording.Facts:
        """Return what the log shows of itself, as pairs of label and text."""
        time, u, y = self.names
        span = f"{seconds(self.duration)}, one every {seconds(self.interval)}"
        inputs = np.append(self.u, self.u_before)
        facts = [("file", self.source)] if self.source else []
        facts += [
            ("rows", f"{len(self.time):,} over {span}"),
            ("time", time),
            ("input", f"{u}, from {inputs.min():.4g} to {inputs.max():.4g}"),
            ("output", f"{y}, from {self.y.min():.4g} to {self.y.max():.4g}"),
        ]
        if self.setpoint is not None:
            low, high = self.setpoint.min(), self.setpoint.max()
            facts.append(("set-point", f"{self._setpoint_name}, from {low:.4g} to {high:.4g}"))
        return facts + [("note", note) for note in self.notes]

    def plot(self, axes: Any = None) -> Any:
        """Draw the output above the input, on a pair of axes or a new figure; return the axes."""
        axes = draw(self, self.y, axes)
        if self.setpoint is not None:
            held = outline(self.time, self.setpoint)
            axes[0].plot(*held, "k--", linewidth=1, drawstyle="steps-post", label="set-point")
            axes[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
        return axes

    def __repr__(self) -> str:
        return wording.as_text(self.facts())

    def _repr_html_(self) -> str:
        return wording.as_html(self.facts())


def _numbers(name: str, values: Any) -> Floats:
    accepted = "a sequence of real numbers" + (" or dates" if name == "time" else "")
    try:
        array = np.asarray(values)
        if array.ndim == 2 and 1 in array.shape:
            array = array.ravel()
        if array.ndim != 1 or array.dtype.kind == "c":
            raise TypeError
        if name == "time" and (elapsed := _elapsed(array)) is not None:
            return elapsed
        if array.dtype.kind in "mM":
            raise TypeError
        if array.dtype == object:  # pandas' own missing value is no float
            array = np.array([None if str(item) == "<NA>" else item for item in array])
        numbers = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(arguments.refusal(name, accepted, values)) from None
    if np.ma.is_masked(values):
        numbers[np.ma.getmaskarray(values).ravel()] = np.nan
    return numbers


def _elapsed(array: Any) -> Floats | None:
    """Return dates or durations as seconds, and None for anything else."""
    if array.dtype.kind in "mM":
        known = array[~np.isnat(array)]
        return np.asarray((array - known[:1]) / np.timedelta64(1, "s"), dtype=float)
    if array.dtype == object:
        first = next((item for item in array if item is not None and item == item), None)
        if hasattr(first, "timestamp") or hasattr(first, "total_seconds"):
            return np.array([np.nan if t is None else (t - first).total_seconds() for t in array])
    return None


def _name(column: Any, default: str) -> str:
    name = getattr(column, "name", None)
    return printable(name) if isinstance(name, str) else default


def _interval(time: Floats) -> float:
    """Return the mean of the ordinary gaps, as the roundest number that the jitter allows."""
    gaps = np.diff(time)
    usual = np.quantile(gaps, 0.5, method="lower")
    gaps = gaps[(gaps > 0.4 * usual) & (gaps < 1.6 * usual)]  # a lost row makes a gap of two
    mean = float(gaps.mean())
    slack = max(1e-6 * mean, min(0.01 * mean, float(gaps.std())))
    return _roundest(mean, slack)


def _roundest(value: float, slack: float) -> float:
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 9))
    return next((each for each in rounded if abs(each - value) <= slack), value)


def _check_gaps(time: Floats, remarks: Remarks) -> None:
    gaps = np.diff(time)
    k = int(np.argmax(gaps))
    if gaps[k] > max(_LONG_GAP * np.median(gaps), _FEW * gaps.sum()):
        remarks.warnings.append(
            f"the log has a gap of {seconds(gaps[k])}, {seconds(time[k])} after "
            "its first row, and the input is taken as held across it. If the clock jumped or the "
            "test was interrupted, use only the rows on one side"
        )


def _assumed_step(u: Floats) -> str:
    level = f"{'about ' if np.ptp(u) else ''}{np.median(u):.4g}"
    return (
        f"the input is constant at {level}, so it is taken as a step from 0 just before the first "
        f"row. If it came from another level, give both with {option('step')}; next time, start "
        "recording before the step"
    )


def _is_constant(u: Floats, y: Floats) -> bool:
    """Tell whether the input has one level, though it may be measured with noise."""
    if not np.ptp(u):
        return True
    low, level, high = np.quantile(u, [0.02, 0.5, 0.98])
    changes = np.diff(u)
    # Noise is small beside the level, and changes the reading on many rows.
    if high - low >= 0.1 * abs(level) or np.count_nonzero(changes) < _FEW * len(u):
        return False
    noise = np.quantile(np.abs(changes), 0.95)
    levels = [np.median(part) for part in np.array_split(u, min(20, len(u) // 3))]
    steps_at_once = abs(np.median(u[:3]) - level) > 3 * noise or u[0] / level < 0.8
    if np.ptp(levels) > noise or steps_at_once:
        return False
    # A small random excitation looks the same, but does not take the output one way.
    travel = np.median(y[-max(3, len(y) // 10) :]) - np.median(y[:3])
    return bool(abs(travel) > 0.5 * np.ptp(np.quantile(y, [0.01, 0.99])))


# Cleaning. `rows` has time, input, output and any set-point along its first axis.


def cleaned(rows: Floats, remarks: Remarks) -> Floats:
    """Return the rows in order, each with a time of its own and with every value."""
    notes = remarks.notes
    rows = np.where(np.abs(rows) < OVERLOAD, rows, np.nan)
    timeless = np.isnan(rows[0])
    if (lost := np.sum(timeless & ~np.isnan(rows[2]))) > _FEW * len(timeless):
        remarks.warnings.append(
            f"{lost:,} of {len(timeless):,} rows have an output, but no time that can be read, and "
            "are skipped. Check that the time is written in one way throughout"
        )
    rows = _keep(rows, ~timeless, "without a time", notes)
    rows = _in_order(_enough(rows), remarks)
    rows = _filled(rows, remarks)
    return np.ascontiguousarray(_enough(_distinct(_enough(rows), notes)))


def _enough(rows: Floats) -> Floats:
    if rows.shape[1] < FEWEST_ROWS:
        raise ValueError(
            f"a log must have at least {FEWEST_ROWS} rows with a time of their own, an input and "
            f"an output, got {rows.shape[1]}"
        )
    return rows


def _keep(rows: Floats, wanted: np.ndarray, reason: str, notes: list[str]) -> Floats:
    if wanted.all():
        return rows
    notes.append(f"skipped {count(int((~wanted).sum()), 'row')} {reason}")
    return rows[:, wanted]


def _in_order(rows: Floats, remarks: Remarks) -> Floats:
    notes = remarks.notes
    steps = np.diff(rows[0])
    if np.sum(steps < 0) > 4 * np.sum(steps > 0):
        rows = rows[:, ::-1]
        notes.append("the rows ran backwards in time, and were reversed")
    # A buffer that was not filled to its end leaves rows that all have one early time.
    time = rows[0]
    tail = int(np.argmax(time[::-1] != time[-1]))
    if tail and time[-1] <= time[:-tail].min() and np.all(np.diff(time[:-tail]) >= 0):
        wanted = np.arange(len(time)) < len(time) - tail
        if tail > 1 or time[-1] == time[0]:
            rows = _keep(rows, wanted, "at the end, where time falls back and stands still", notes)
    rows = _one_run(rows, remarks)
    if np.any(np.diff(rows[0]) < 0):
        rows = rows[:, np.argsort(rows[0], kind="stable")]
        notes.append("the rows were out of order, and were sorted by time")
    if rows.shape[1] < 2 * FEWEST_ROWS:
        return rows
    # Up to three times at either end may be garbled. They lie far beyond the span of the rest.
    first, last = rows[0, [3, -4]]
    reach = 2 * (last - first) or np.inf
    near = (rows[0] >= first - reach) & (rows[0] <= last + reach)
    return _keep(rows, near, "with a time far from all others", notes)


def _one_run(rows: Floats, remarks: Remarks) -> Floats:
    """Keep the longest run if the clock starts again: sorting would shuffle two tests into one."""
    time = rows[0]
    edges = [0, *(np.flatnonzero(np.diff(time) < 0) + 1), len(time)]
    runs = [slice(a, b) for a, b in itertools.pairwise(edges) if b - a >= FEWEST_ROWS]
    if len(runs) < 2 or sum(run.stop - run.start for run in runs) < (1 - _FEW) * len(time):
        return rows
    longest = max(runs, key=lambda run: run.stop - run.start)
    own = rows[:, longest]
    others = np.delete(rows, longest, axis=1)
    inside = others[:, (others[0] >= own[0, 0]) & (others[0] <= own[0, -1])]
    matching = own[:, np.searchsorted(own[0], inside[0])]
    if np.sum(np.any(inside[:3] != matching[:3], axis=0)) < FEWEST_ROWS // 2:
        return rows  # the other runs only repeat some rows, or continue this one
    overlaps = (time >= own[0, 1]) & (time <= own[0, -2])
    if all(overlaps[run].sum() < FEWEST_ROWS // 2 for run in runs if run != longest):
        return rows  # a few garbled times, or a clock that was set back a little
    remarks.warnings.append(
        f"time starts again, so the log seems to hold {len(runs)} runs. Only the longest is used, "
        f"data rows {longest.start + 1} to {longest.stop}; to use another, save it on its own"
    )
    return own


def _filled(rows: Floats, remarks: Remarks) -> Floats:
    rows, notes = rows.copy(), remarks.notes
    if holes := _hold(rows[1]):
        notes.append(f"held the input across {count(holes, 'row')} without one")
    for setpoint in rows[3:]:
        _hold(setpoint)
        _hold(setpoint[::-1])  # before its first value, it is taken to have had that value
    rows = _keep(rows, ~np.isnan(rows[1]), "before the first input", notes)
    # Skipping the row on which the input steps would move the step, so it repeats the last output.
    u, wanted = rows[1], ~np.isnan(rows[2])
    changes, jump = np.where(wanted, 0, np.abs(np.diff(u, prepend=u[:1]))), JUMP * np.ptp(u)
    for steps in changes > 0, changes > jump:  # an input that is measured changes on every row
        if 0 < steps.sum() <= _FEW * wanted.sum():
            _hold(rows[2])
            wanted |= steps & ~np.isnan(rows[2])
            notes.append(
                f"held the output across {count(int(steps.sum()), 'row')} with a new input"
            )
            break
    kept = np.where(wanted, u, np.nan)
    _hold(kept)
    if lost := int(np.sum(np.abs(u - kept) > jump)):
        remarks.warnings.append(
            f"the input has moved on {count(lost, 'row')} without an output, which are skipped. "
            "It is then taken to move later than it did, and the dead time comes out too short. "
            "Log the output whenever you log the input"
        )
    return _keep(rows, wanted, "without an output", notes)


def _hold(values: Floats) -> int:
    """Fill each hole with the value before it, and return how many were filled."""
    holes = np.isnan(values)
    values[:] = values[np.maximum.accumulate(np.where(holes, 0, np.arange(len(values))))]
    return int(holes.sum() - np.isnan(values).sum())


def _distinct(rows: Floats, notes: list[str]) -> Floats:
    """Give each row a time of its own."""
    ticks, first, sizes = np.unique(rows[0], return_index=True, return_counts=True)
    repeats = np.diff(rows[0]) == 0
    copies = np.all(np.diff(rows)[:, repeats] == 0)
    # A few equal times are a row written twice. Many mean a clock that is coarser than the rows.
    if copies or len(ticks) < 3 or np.mean(sizes > 1) < 0.2:
        return _keep(rows, np.append(~repeats, True), "with the same time as the next", notes)
    tick = np.median(np.diff(ticks))
    shares = sizes.astype(float)
    shares[[0, -1]] = np.maximum(shares[[0, -1]], np.median(sizes))  # these ticks are cut short
    place = np.arange(rows.shape[1]) - np.repeat(first, sizes).astype(float)
    place[: sizes[0]] += shares[0] - sizes[0]
    room = np.minimum(np.diff(ticks, append=np.inf), tick)
    rows[0] += place * np.repeat(room / shares, sizes)
    notes.append(
        f"the clock counts in steps of {seconds(tick)}: rows within one were spread evenly"
    )
    return rows


def _unwrap(rows: Floats, remarks: Remarks) -> None:
    """Make an output that wraps around continuous, in place, and let the set-point go with it."""
    period = _wrapping_period(rows[0], rows[2])
    if period is None:
        return
    rows[2] = np.unwrap(rows[2], period=period)
    rows[3:] += period * np.round((rows[2] - rows[3:]) / period)
    remarks.warnings.append(
        f"the output wraps around after {period:.10g}, as an angle or a counter does, and was "
        "unwrapped. The controller must be given the unwrapped value too"
    )


def _wrapping_period(time: Floats, y: Floats) -> float | None:
    """Return the period that makes the output's jumps from end to end part of a smooth motion.

    A fast plant and a sensor's error value jump too, but the motion does not go on across them.
    """
    span, steps, gaps = float(np.ptp(y)), np.diff(y), np.diff(time)
    jumps = np.abs(steps) > span / 2
    if not jumps.any() or jumps.all():
        return None
    # The step that each row would have made at the speed of the rows around it.
    speeds = median_filter((steps / gaps)[~jumps], 5, mode="nearest")
    innovations = steps - np.interp(time[1:], time[1:][~jumps], speeds) * gaps
    if np.median(np.abs(innovations[~jumps])) > _ERRATIC * span:
        return None
    sizes = np.abs(innovations[jumps])
    slack = min(2 * np.abs(innovations[~jumps]).max() + 1e-3 * span, 0.1 * span)
    periods = [p for p in _COMMON_PERIODS if span <= p * (1 + 1e-3)][:1]  # 2 pi may be rounded up
    # Any other period is believed only if the output runs into each jump and out of it again.
    at, around = np.flatnonzero(jumps), np.cumsum(np.where(jumps, 0, steps))
    into = around[at] - around[np.maximum(at - 5, 0)]
    out = around[np.minimum(at + 5, len(steps) - 1)] - around[at]
    if np.all(np.minimum(-np.sign(steps[at]) * into, -np.sign(steps[at]) * out) > slack):
        periods.append(_roundest(float(np.median(sizes)), slack / 2))
    for period in periods:
        unwrapped = np.unwrap(y, period=period)
        travels = np.ptp(unwrapped) > 3 * np.abs(np.diff(unwrapped)).max()  # more than noise does
        if travels and period > span - slack and np.mean(np.abs(sizes - period) > slack) <= _FEW:
            return period
    return None


# Drawing


def draw(log: Log, y: Floats, axes: Any) -> Any:
    """Draw these values of the output above the log's input."""
    if axes is None:
        import matplotlib.pyplot as plt

        layout: dict[str, Any] = {"height_ratios": [2, 1], "layout": "constrained"}
        _, axes = plt.subplots(2, sharex=True, figsize=(8, 4.6), **layout)
    if np.shape(axes) != (2,):
        raise TypeError(arguments.refusal("axes", "a pair, for output and input", axes))
    top, bottom = axes
    top.plot(*outline(log.time, y), ".", color="0.55", markersize=3, label="measured")
    held = outline(np.append(0, log.time), np.append(log.u_before, log.u))
    bottom.plot(*held, color="#D55E00", linewidth=1.4, drawstyle="steps-post")
    top.set_ylabel(_label(log.names[2]), parse_math=False)
    bottom.set_ylabel(_label(log.names[1]), parse_math=False)
    bottom.set_xlabel("time in s")
    return axes


def outline(time: Floats, values: Floats, parts: int = 3000) -> tuple[Floats, Floats]:
    """Thin a long signal to its lowest and highest point in each part, which looks the same."""
    size = len(time) // parts
    if size < 3:
        return time, values
    whole = len(time) // size * size
    blocks, starts = values[:whole].reshape(-1, size), np.arange(0, whole, size)
    ends = [starts + blocks.argmin(1), starts + blocks.argmax(1), np.arange(whole - 1, len(time))]
    rows = np.unique(np.concatenate(ends))
    return time[rows], values[rows]


def _label(name: str) -> str:
    """Shorten a name, and spare Matplotlib the characters that its font lacks."""
    from matplotlib import font_manager

    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    name = "".join(c if font.get_char_index(ord(c)) else "?" for c in name)
    return name if len(name) <= 24 else name[:23] + "…"
