"""A column of time in seconds: units, dates, daylight saving and counters that roll over."""

import datetime
import functools
import itertools
import re
from fractions import Fraction
from typing import Any

import numpy as np

from ... import arguments
from ...arguments import Floats
from ..wording import argument, count, option
from ..wording import seconds as in_words
from . import columns, values
from .files import Rows
from .log import FEWEST_ROWS, AmbiguousLogError, Remarks
from .table import Column, Table

_HOUR, _DAY = 3600, 86400
UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
_DATE_ORDERS = "dmy", "mdy"
_SPELLINGS = {
    "ms": r"ms|msecs?|millis\w*|t(ime)?ms",
    "us": r"us|usecs?|micros\w*|mikros\w*|t(ime)?us",
    "ns": r"ns|nanos\w*",
    "min": r"mins?|minut\w*",
    "h": r"h|hrs?|hours?|std|stunden|horas|heures",
    "d": r"d|days?|tage",
    "s": r"s|secs?|sek|seg|seconds?|sekunden|segundos|secondes",
}
_INTERVAL_NAME = re.compile(
    r"(?i)[#%/ ]*((x|time)[ _]?)?(increment|dt|delta[ _]?[tx]|(sampl(e|ing)[ _]?)?interval|"
    r"sampl(e|ing)[ _]?(period|time))\s*([(\[](?P<unit>\w+)[)\]])?"
)
_SPREADSHEET_DATES = 3e4, 7e4  # in days since 1900: the years 1982 to 2091
_UNIX_TIMES = 1e9, 4e9  # in seconds since 1970: the years 2001 to 2096
_CLOCKS_AGREE = 0.05  # a board's resonator is good to 1 %, and units differ 24-fold or more
# Counters of 16 to 32 bits, also as milliseconds or microseconds that were printed in a larger
# unit. A shorter counter cannot be told from a second run of 256 or 1024 rows.
_COUNTER_PERIODS = [2**bits / scale for bits in (16, 24, 31, 32) for scale in (1, 1e3, 1e6)]
_DAYLIGHT_SAVING_MONTHS = 3, 4, 9, 10, 11  # of both hemispheres
_DAYLIGHT_SAVING_HOURS = 23, 0, 1, 2, 3  # the hours that are skipped or repeated somewhere
# Durations get a date once they pass 24 h: "1 day", or the first day of a spreadsheet's calendar.
_FIRST_DAYS = 1, datetime.date(1900, 1, 1).toordinal(), datetime.date(1904, 1, 2).toordinal()

Unit = str | float | None


def checked_unit(unit: Any) -> Unit:
    if unit is None or (isinstance(unit, str) and unit in (*UNITS, *_DATE_ORDERS)):
        return unit
    name = argument("time_unit")
    if not isinstance(unit, str):
        return arguments.positive(name, unit)
    try:
        if not re.fullmatch(r"[\d./]{1,30}(e-?\d\d?)?", unit, re.I):
            raise ValueError
        return arguments.positive(name, float(Fraction(unit)))
    except (ValueError, ZeroDivisionError):
        accepted = f"{', '.join(UNITS)}, the seconds in one tick (such as 1/8000), or dmy or mdy"
        raise ValueError(arguments.refusal(name, accepted, unit)) from None


def find(table: Table, free: list[Column], unit: Unit) -> Column:
    """Return the column of time. It is the rows' number if only their interval is known."""
    if clocks := columns.clocks(free):  # they all tell the same time: take the surest and finest
        return min(clocks, key=_preference)
    if column := columns.time_by_shape(free):
        return column
    if isinstance(unit, float) or _stated_interval(table.preamble):
        return Column(0, "row number", np.arange(table.rows, dtype=np.float64))
    if table.arrivals and _runs(table.arrivals):
        return table.arrivals
    raise AmbiguousLogError(
        f"no column looks like the time: choose it with {option('time')}, or give the seconds "
        f"between rows with {option('time_unit')}",
        ["time", "time_unit"],
    )


def _preference(clock: Column) -> int:
    if clock.kind == "timestamp":
        return 1 if _runs(clock) else 3
    return 0 if _named_unit(clock.name) else 2


def _runs(clock: Column) -> bool:
    return len(set(values.sample(clock.cells, 200))) >= FEWEST_ROWS


def in_seconds(column: Column, table: Table, unit: Unit, remarks: Remarks) -> Floats:
    """Return the time of each row in s from an arbitrary start, or NaN."""
    if column.number == 0:  # the rows' number, from `find`
        return column.values * (unit if isinstance(unit, float) else _use_stated(table, remarks))
    if column is table.arrivals:
        remarks.notes.append("the times are those at which the computer received the lines")
    if column.kind == "timestamp":
        return _from_timestamps(column.cells, unit, remarks)
    if not columns.moves(column):
        reason = f"{column} never changes, so it is no time: choose another with {option('time')}"
        raise AmbiguousLogError(reason, ["time"])
    if unit in _DATE_ORDERS:
        raise _unit_needed(f"{column} holds no dates")
    ticks = _without_rollover(column, remarks)
    unit = unit or _named_unit(column.name) or _measured_unit(column, ticks, table, remarks)
    unit = unit or _assumed_unit(column, table, remarks)
    size = UNITS[unit] if isinstance(unit, str) else unit
    return np.asarray((ticks - np.nanmedian(ticks)) * size)


# Units


def _named_unit(name: str) -> str | None:
    pairs = itertools.product(reversed(columns.words(name)), _SPELLINGS)
    return next((unit for word, unit in pairs if re.fullmatch(_SPELLINGS[unit], word)), None)


def _unit_needed(reason: str) -> AmbiguousLogError:
    return AmbiguousLogError(
        f"{reason}: give its unit with {option('time_unit')}: {', '.join(UNITS)} or the seconds "
        "in one tick",
        ["time_unit"],
    )


def _measured_unit(column: Column, ticks: Floats, table: Table, remarks: Remarks) -> Unit:
    """Measure the unit of a board's clock against the serial monitor's."""
    if not (table.arrivals and _runs(table.arrivals)):
        return None
    arrivals = _from_timestamps(table.arrivals.cells, None, Remarks())
    both = ~np.isnan(ticks + arrivals)
    ticks, arrivals = ticks[both], arrivals[both]
    # Rates over a tenth of the log smooth out the bursts, and their median ignores a restart.
    span = max(len(ticks) // 10, 1)
    counted, passed = ticks[span:] - ticks[:-span], arrivals[span:] - arrivals[:-span]
    if not np.any(usable := (counted > 0) & (passed > 0)):
        return None
    tick = float(np.median(passed[usable] / counted[usable]))
    unit = next((u for u, size in UNITS.items() if abs(tick / size - 1) < _CLOCKS_AGREE), None)
    if unit is None and not (columns.counts_samples(column) or columns.is_index(column)):
        # The board may have stored its samples, and sent them later.
        remarks.warnings.append(
            f"by the serial monitor's times, {column} counts ticks of {in_words(tick)}. If that is "
            f"so, give the seconds in one tick with {option('time_unit')}"
        )
        return None
    counts = unit or f"ticks of {in_words(tick)}"
    remarks.notes.append(f"by the serial monitor's times, {column} counts {counts}")
    return unit or tick


def _assumed_unit(column: Column, table: Table, remarks: Remarks) -> str | float:
    known = column.known
    middle, step = np.median(known), np.median(np.diff(np.unique(known)))
    if step == 1 and (stated := _stated_interval(table.preamble)):
        if stated == 1 or columns.counts_samples(column) or not columns.clocks([column]):
            return _use_stated(table, remarks)
        remarks.warnings.append(
            f"{column} is taken as seconds, but an interval of {in_words(stated)} is stated above "
            f"the data. If it counts samples, give that interval with {option('time_unit')}"
        )
    if columns.counts_samples(column):
        raise _unit_needed(f"{column} counts samples or ticks, and not seconds")
    if re.search(r"[(\[](?![tk][)\]])", column.name):  # a unit, but none of time
        raise _unit_needed(f"{column} does not seem to count seconds")
    if _SPREADSHEET_DATES[0] < middle < _SPREADSHEET_DATES[1] and np.ptp(known) < 3:
        raise _unit_needed(f"{column} may be a spreadsheet's dates, which count days (d)")
    for unit in "ms", "us", "ns":
        if _UNIX_TIMES[0] < middle * UNITS[unit] < _UNIX_TIMES[1]:
            remarks.notes.append(f"took {column} as Unix time in {unit}")
            return unit
    taken = f"{column} names no unit, and is taken as seconds"
    if columns.is_index(column):
        remarks.warnings.append(
            f"{column} only counts the rows, which are taken to be 1 s apart. If they are not, "
            f"give the seconds between them with {option('time_unit')}"
        )
    # People log every 30 s or every few minutes, but hardly every 20, 100 or 1000 s.
    elif step >= 20 and step % 30 and np.all(known % 1 == 0):
        remedy = f"If it counts milliseconds, say so with {option('time_unit')}"
        remarks.warnings.append(f"{taken}, {step:g} from row to row. {remedy}")
    else:
        remarks.notes.append(taken)
    return "s"


def _stated_interval(preamble: Rows) -> float | None:
    """Return the sampling interval in s, if it stands beside or below its name above the data."""
    rows = [[part.strip() for cell in row for part in re.split("[:=]", cell)] for row in preamble]
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for i, cell in enumerate(row):
            if not (name := _INTERVAL_NAME.fullmatch(cell)):
                continue
            beside = [text for text in row[i + 1 :] if text]  # the number, then perhaps its unit
            for text, *after in filter(None, [beside[:2], below[i : i + 1]]):
                number = float(values.numbers([text], "")[0])
                written = name["unit"] or values.label_and_unit([text])[1]
                unit = _named_unit(written or "".join(after))
                # A whole number with no unit may as well be milliseconds, or a count.
                if 0 < number < np.inf and (unit or (number % 1 and not written)):
                    return number * UNITS[unit or "s"]
    return None


def _use_stated(table: Table, remarks: Remarks) -> float:
    interval = _stated_interval(table.preamble)
    assert interval is not None
    remarks.notes.append(f"the rows are {in_words(interval)} apart, as stated above the data")
    return interval


# Jumps of the clock


def _steps(time: Floats) -> tuple[np.ndarray, Floats, float]:
    """Return the rows with a time as they were recorded, their steps, and the longest usual one."""
    rows = np.flatnonzero(~np.isnan(time))
    steps = np.diff(time[rows])
    if np.sum(steps < 0) > np.sum(steps > 0):  # the newest comes first
        rows, steps = rows[::-1], -steps[::-1]
    usual = np.quantile(steps[steps > 0], 0.9) if np.any(steps > 0) else 0
    return rows, steps, 1.5 * float(usual)  # with room for jitter


def _without_rollover(column: Column, remarks: Remarks) -> Floats:
    """Continue a counter that falls back by its whole period, less an ordinary step."""
    ticks = column.values.copy()
    rows, steps, ordinary = _steps(ticks)
    falls = steps < -ordinary
    for period in _COUNTER_PERIODS:
        rolls = falls & (steps + period >= 0) & (steps + period <= ordinary)
        # With only a few rows to a period, any fall would look like one.
        fits = np.abs(column.known).max() <= period and period > FEWEST_ROWS * ordinary
        if fits and rolls.sum() > falls.sum() / 2:
            ticks[rows[1:]] += period * np.cumsum(rolls)
            note = f"{column} rolls over at {period:.10g}, {count(int(rolls.sum()), 'time')}"
            remarks.notes.append(f"{note}, and was continued")
            break
    return ticks


def _without_daylight_saving(time: Floats, days: Floats | None, remarks: Remarks) -> Floats:
    """Undo the jumps of a local clock that skips or repeats one whole hour at night."""
    rows, steps, ordinary = _steps(time)
    hours, shifts = time[rows] // _HOUR, np.zeros(len(steps))
    for k in np.flatnonzero((steps < 0) | (steps > ordinary)):
        # The clock goes back to the start of its hour, or skips all of the next one.
        shift, hour, then = (_HOUR, hours[k], 0) if steps[k] < 0 else (-_HOUR, hours[k] + 1, 2)
        if hours[k + 1] == hours[k] + then and 0 <= steps[k] + shift <= ordinary:
            day = None if days is None else datetime.date.fromordinal(int(days[rows[k]]) or 1)
            in_season = day is None or day.month in _DAYLIGHT_SAVING_MONTHS
            shifts[k] = shift if in_season and hour % 24 in _DAYLIGHT_SAVING_HOURS else 0
    if not shifts.any():
        return time
    first = np.flatnonzero(shifts)[0]
    jump = (
        f"the clock jumps {'back' if shifts[first] > 0 else 'forward'} by an hour, "
        f"{in_words(steps[:first].sum())} after the first row, as for daylight saving time"
    )
    if np.any(steps + shifts < -ordinary):
        raise ValueError(f"{jump}, and the rows are not in order: export the log with times in UTC")
    remarks.warnings.append(
        f"{jump}. The jump was taken out. If the clocks did not change that night, cut the log "
        f"there with {option('start')} or {option('end')}"
    )
    time[rows[1:]] += np.cumsum(shifts)
    return time


# Dates and times of day


def _from_timestamps(cells: list[str], unit: Unit, remarks: Remarks) -> Floats:
    """`unit` gives the order of day and month, or says what the last part of 12:30 counts."""
    found = [(i, match) for i, cell in enumerate(cells) if (match := values.timestamp(cell))]
    rows, matches = [i for i, _ in found], [match for _, match in found]
    has_two_parts = not any(m["c"] or m["date"] or m["am_pm"] for m in matches)
    if has_two_parts and unit not in ("s", "min") and not any(m["fraction"] for m in matches):
        raise AmbiguousLogError(
            f"a time such as {matches[-1][0]} may be hours and minutes, or minutes and seconds: "
            f"say what its last part counts with {option('time_unit')}, min or s",
            ["time_unit"],
        )
    last_unit = 60 if unit == "min" else 1
    time = np.array([_time_of_day(match, last_unit) for match in matches], dtype=float)
    days = None
    if any(match["date"] for match in matches):
        days = _days([match["date"] or "" for match in matches], unit)
        time += _from_first(days) * _DAY
    else:
        time = _past_midnight(time, _HOUR if has_two_parts and last_unit == 1 else _DAY)
    # Times that name their zone have no daylight saving, and nor has a stopwatch.
    if not any(m["utc"] or m["zone"] for m in matches) and (days is not None or time[0] != 0):
        time = _without_daylight_saving(time, days, remarks)
    result = np.full(len(cells), np.nan)
    result[rows] = time
    return result


def _time_of_day(match: re.Match[str], last_unit: float) -> float:
    a, b, c = (int(match[name] or 0) for name in "abc")
    if match["am_pm"]:
        a = a % 12 + (12 if match["am_pm"] in "pP" else 0)
    fraction = float(f"0.{match['fraction'] or 0}")
    if match["c"] is None and not (match["date"] or match["am_pm"]):
        return (60 * a + b + fraction) * last_unit
    zone = (match["zone"] or "+0").replace(":", "")
    offset = int(f"{zone[0]}1") * (60 * int(zone[1:3]) + int(zone[3:] or 0))
    return _HOUR * a + 60 * (b - offset) + c + fraction


def _past_midnight(time: Floats, period: int) -> Floats:
    """Continue a clock with no date, which starts again after each day or hour."""
    low, high = time.min() / _HOUR, time.max() / _HOUR
    if period == _DAY and 1 <= low < 1.5 and 12.5 < high < 13:  # 12:59, then 1:00
        period = _DAY // 2
    elif time.max() >= period:  # a duration, which goes on counting
        return time
    # A smaller fall is more likely rows out of order than the next day.
    return np.unwrap(time, period=period, discont=0.75 * period)


def _days(dates: list[str], unit: Unit) -> Floats:
    """Return each date's ordinal or NaN, with day and month in the order that fits the most."""
    orders = [str(unit)] if unit in _DATE_ORDERS else _DATE_ORDERS
    readings = [np.array([_day(date, order) for date in dates], dtype=float) for order in orders]
    fewest = min(np.isnan(days).sum() for days in readings)
    days, *others = (days for days in readings if np.isnan(days).sum() == fewest)
    if others and not np.array_equal(_from_first(days), _from_first(others[0]), equal_nan=True):
        raise AmbiguousLogError(
            f"in the dates {dates[0]} to {dates[-1]} the day could be the month: "
            f"give their order with {option('time_unit')}, dmy or mdy",
            ["time_unit"],
        )
    earliest, latest = np.fmin.reduce(days), np.fmax.reduce(days)
    if earliest in _FIRST_DAYS and latest - earliest < 366:
        days[[not date for date in dates]] = earliest - 1
    return days


def _from_first(days: Floats) -> Floats:
    return days - next((day for day in days if not np.isnan(day)), 0.0)


@functools.lru_cache(maxsize=4096)
def _day(date: str, order: str) -> float:
    parts = re.findall(r"\d+|[a-z]+", date.lower())
    if not parts:
        return np.nan
    if parts[-1].startswith("day"):
        return int(parts[0])
    if len(parts[0]) == 4 and parts[0].isdecimal():
        year, month, day = parts
    elif parts[0].isalpha() or (order == "mdy" and parts[1].isdecimal() and "." not in date):
        month, day, year = parts
    else:
        day, month, year = parts
    try:
        number = values.MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        century = 2000 if len(year) == 2 else 0
        return datetime.date(century + int(year), number, int(day)).toordinal()
    except ValueError:
        return np.nan
