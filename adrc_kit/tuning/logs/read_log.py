"""`read_log`, from its arguments to a `Log`."""

import math
import warnings
from typing import Any

import numpy as np

from ... import arguments
from ...arguments import Floats, vector
from .. import wording
from ..wording import argument, listed, option
from . import columns, files, table, time_axis
from .log import FEWEST_ROWS, AmbiguousLogError, Log, Remarks, cleaned
from .table import Column, Table

_Wanted = dict[str, str | int | None]  # the column that the user gave for each role, if any


def read_log(
    file: Any,
    time: str | int | None = None,
    input: str | int | None = None,
    output: str | int | None = None,
    time_unit: str | float | None = None,
    step: tuple[float, float] | None = None,
    start: float | None = None,
    end: float | None = None,
    setpoint: str | int | None = None,
) -> Log:
    """Read a plant's input and output over time from a text file or an xlsx workbook.

    It finds the encoding, the delimiter, the decimal mark, the header and the columns. The log's
    ``notes`` say what was skipped or assumed.

    Parameters
    ----------
    file : path, or an open file
        At most a million rows and 100 MB, unpacked.
    time, input, output : str or int, optional
        A column's name, or its number counted from 1. Input and output are the plant's.
    time_unit : str or float, optional
        "s", "ms", "us", "ns", "min", "h", "d", or the seconds in one tick. If no column has the
        time, the seconds between two rows. For dates in which a day could be a month, "dmy" or
        "mdy".
    step : (float, float), optional
        The input before and after a step at the first row, for a log that lacks it.
    start, end : float, optional
        Keep only this part, in s from the first row.
    setpoint : str or int, optional
        The column of the set-point. By default the one that is named so, if there is one.

    Raises
    ------
    AmbiguousLogError
        If the file leaves a choice open. This ValueError lists the columns, and names the
        arguments that would settle it.

    Examples
    --------
    >>> import io
    >>> rows = [f"{100 * k};{50 * (k > 4)};2{k // 4},5" for k in range(20)]
    >>> log = read_log(io.StringIO("\\n".join(["Zeit [ms];Leistung;Temperatur", *rows])))
    >>> log.names, log.interval, float(log.y[0])
    (('Zeit [ms]', 'Leistung', 'Temperatur'), 0.1, 20.5)
    """
    unit = time_axis.checked_unit(time_unit)
    levels = None
    if step is not None:
        levels = vector(argument("step"), step, 2, "a pair (before, after)").tolist()
        if input is not None:
            raise ValueError(f"give either {option('input')} or {option('step')}, but not both")
        if levels[0] == levels[1]:
            raise ValueError(arguments.refusal(argument("step"), "two different levels", step))
    first = -math.inf if start is None else arguments.finite(argument("start"), start)
    last = math.inf if end is None else arguments.finite(argument("end"), end)
    wanted: _Wanted = {"time": time, "input": input, "output": output, "setpoint": setpoint}

    sheet, remarks = files.Sheet(files.source(file)), Remarks()
    try:
        found = _widened(_table(file, sheet, remarks), time, remarks)
        seconds, t, u, y, r = _choose(found, wanted, unit, levels, remarks)
        # In the long format each signal may have a block of rows, which is no restart of the clock.
        order = np.argsort(seconds, kind="stable") if found.was_long else slice(None)

        def assembled(u: Column, y: Column) -> Log:
            rows = np.array([seconds, u.values, y.values, *([r.values] if r else [])])[:, order]
            log = _log(rows, levels[0] if levels else None, first, last)
            log.names, log._setpoint_name = (str(t), str(u), str(y)), str(r)
            return log

        log = assembled(u, y)
        if columns.must_swap(log, u, y, input is not None or output is not None, remarks):
            log = assembled(y, u)
    except ValueError as error:
        if isinstance(error, AmbiguousLogError):
            error.columns = {column.number: column.name for column in found.choices}
        if sheet.fault:  # then that is the likely cause, whatever went wrong
            raise ValueError(f"{sheet.fault}. Without them, {error}") from None
        raise
    log.source, log.rows = sheet.source, len(seconds)
    log.notes = (*sheet.notes, *remarks.notes, *log.notes)
    log.warnings = tuple(filter(None, [*remarks.warnings, sheet.fault, *log.warnings]))
    wording.warn(log.warnings)
    return log


def _table(file: Any, sheet: files.Sheet, remarks: Remarks) -> Table:
    try:
        files.read(file, sheet)
        return table.from_sheet(sheet, remarks.notes)
    except ValueError as error:
        raise ValueError(f"{sheet.source or 'the file'} {error}") from None


def _widened(found: Table, time: str | int | None, remarks: Remarks) -> Table:
    """Return the table with a column for each signal, if it has a row for each."""
    try:
        if time is None:
            clock = time_axis.find(found, found.columns, None)
        else:
            clock = columns.chosen("time", time, found.choices)
    except AmbiguousLogError:  # `_choose` will ask, together with its other questions
        return found
    taken = [clock, *columns.clocks(found.columns)]
    signals = [c for c in found.columns if c not in taken and not columns.is_index(c)]
    return table.widened(found, clock, signals, remarks.notes)


def _choose(
    found: Table, wanted: _Wanted, unit: time_axis.Unit, step: list[float] | None, remarks: Remarks
) -> tuple[Floats, Column, Column, Column, Column | None]:
    """Return each row's time in s, and the columns of time, input, output and set-point."""
    given = {
        role: columns.chosen(role, name, found.choices)
        for role, name in wanted.items()
        if name is not None
    }
    if len(set(given.values())) < len(given):
        raise AmbiguousLogError(f"{listed(list(given), 4)} must be different columns", given)
    t, u, y, r = map(given.get, wanted)
    if step:
        u = Column(0, "given step", np.full(found.rows, step[1]))

    questions = []  # all that is open is asked at once
    try:
        t = t or time_axis.find(found, [c for c in found.columns if c not in (u, y, r)], unit)
        seconds = time_axis.in_seconds(t, found, unit, remarks)
    except AmbiguousLogError as question:
        questions.append(question)
    taken = [t, r, *columns.clocks(found.columns)]
    rest = [column for column in found.columns if column not in taken]
    try:
        u = u or columns.find_input(rest, y)
        y = y or columns.find_output(rest, u)
    except AmbiguousLogError as question:
        questions.append(question)
    if questions or not (t and u and y):
        needed = [name for question in questions for name in question.arguments]
        raise AmbiguousLogError("; ".join(question.reason for question in questions), needed)
    columns.check_inputs(rest, u, y, remarks)
    return seconds, t, u, y, r or columns.find_setpoint(rest, u, y, remarks)


def _log(rows: Floats, u_before: float | None, first: float, last: float) -> Log:
    """Return the log of the rows between two times. `read_log` gives its warnings."""
    notes: list[str] = []
    if math.isfinite(first) or math.isfinite(last):
        rows, earlier = _cut(rows, first, last, notes)
        u_before = earlier if u_before is None else u_before
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        log = Log(rows[0], rows[1], rows[2], u_before, *rows[3:])
    log.notes = (*notes, *log.notes)
    return log


def _cut(
    signals: Floats, first: float, last: float, notes: list[str]
) -> tuple[Floats, float | None]:
    """Return the rows between two times, and the input before them if it stepped just there."""
    whole = cleaned(signals, Remarks())
    elapsed, inputs = whole[0] - whole[0, 0], whole[1]
    inside = (elapsed >= first) & (elapsed <= last)
    bounds = f"{argument('start')} and {argument('end')}"
    if inside.sum() < FEWEST_ROWS:
        raise ValueError(
            f"{bounds} must leave at least {FEWEST_ROWS} rows; the log lasts {elapsed[-1]:g} s"
        )
    earlier = inputs[max(np.argmax(inside) - 1, 0)]
    if np.ptp(inputs) and np.all(inputs[inside] == earlier):
        raise ValueError(f"{bounds} must leave a change of the input; begin before the step")
    notes.append(f"kept the rows from {elapsed[inside][0]:g} s to {elapsed[inside][-1]:g} s")
    since_first = signals[0] - whole[0, 0]
    kept = signals[:, (since_first >= first) & (since_first <= last)]
    # An input or set-point that is written only on change has its value from before the cut.
    opening = np.argmin(kept[0])
    for row in [1, 3][: len(signals) - 2]:
        if np.isnan(kept[row, opening]):
            kept[row, opening] = whole[row, np.argmax(inside)]
    return kept, float(earlier) if not np.ptp(inputs[inside]) and np.ptp(inputs) else None
