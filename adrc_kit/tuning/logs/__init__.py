"""From a file, as people save it, to a `Log`. `read_log` takes these steps in turn.

========= ======================================================================
files     bytes to rows of cells (`values` says what the text of a cell holds)
table     rows to named columns
columns   which of them are the time, the input, the output and the set-point
time_axis the column of time, in seconds
log       the rows in order and without holes (`plots` draws them)
========= ======================================================================
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import arguments
from ...arguments import Floats, vector
from .. import wording
from ..wording import argument, listed, option
from . import columns, files, table, time_axis
from .log import FEWEST_ROWS, AmbiguousLogError, Log, Remarks, cleaned
from .table import Column, Table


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
    asked = {"time": time, "input": input, "output": output, "setpoint": setpoint}

    sheet = files.read(file)
    remarks = Remarks(notes=sheet.notes)
    try:
        log = _log(sheet, _Request(asked, unit, levels, first, last), remarks)
    except ValueError as error:
        if sheet.formulas:  # then they are the likely cause, whatever went wrong
            raise ValueError(f"{_about_formulas(sheet)}. Without them, {error}") from None
        raise
    if sheet.formulas:
        remarks.warnings.append(_about_formulas(sheet))
    log.source = sheet.source
    log.notes, log.warnings = (*remarks.notes, *log.notes), (*remarks.warnings, *log.warnings)
    wording.warn(log.warnings)
    return log


@dataclass
class _Request:
    """The checked arguments of `read_log`."""

    columns: dict[str, str | int | None]
    unit: time_axis.Unit
    levels: list[float] | None
    first: float
    last: float


@dataclass
class _Choice:
    """The columns in use, and the time of each row."""

    seconds: Floats
    time: Column | None
    input: Column | None
    output: Column
    setpoint: Column | None


def _about_formulas(sheet: files.Sheet) -> str:
    return (
        f"the formulas in column {listed(sheet.formulas)} have no stored values, as when a script "
        "wrote the workbook: open it in a spreadsheet program and save it again"
    )


def _log(sheet: files.Sheet, request: _Request, remarks: Remarks) -> Log:
    try:
        found = table.from_sheet(sheet, remarks.notes)
        sheet.rows = []  # frees their memory
        wide = _widened(found, request, remarks)
    except ValueError as error:
        raise ValueError(f"{sheet.source or 'the file'} {error}") from None
    found = wide or found
    try:
        choice = _choose(found, request, remarks)
        rows = np.argsort(choice.seconds, kind="stable") if wide else slice(None)
        log = _assemble(choice, rows, request)
        if _must_swap(log, choice, request, remarks):
            assert choice.input is not None
            log = _assemble(
                replace(choice, input=choice.output, output=choice.input), rows, request
            )
    except AmbiguousLogError as error:
        every = [*found.columns, *filter(None, [found.arrivals])]
        error.columns = {column.number: column.name for column in every}
        raise
    return log


def _widened(found: Table, request: _Request, remarks: Remarks) -> Table | None:
    """Return the table with a column for each signal, if it has a row for each."""
    clocks = columns.clocks(found.columns)
    try:
        if request.columns["time"] is None:
            time = time_axis.find(found, found.columns, None)
        else:
            time = columns.chosen("time", request.columns["time"], found.columns)
    except AmbiguousLogError:  # `_choose` will ask, together with its other questions
        return None
    signals = [c for c in found.columns if c not in (time, *clocks) and not columns.is_index(c)]
    return table.widened(found, time, signals, remarks.notes) if time else None


def _choose(found: Table, request: _Request, remarks: Remarks) -> _Choice:
    """Find the columns that were not given. Ask all that is open in one error."""
    questions: list[AmbiguousLogError] = []

    def attempt(function: Callable[..., Any], *given: Any) -> Any:
        try:
            return function(*given)
        except AmbiguousLogError as question:
            questions.append(question)

    def ask() -> None:
        if questions:
            needed = [name for question in questions for name in question.arguments]
            raise AmbiguousLogError("; ".join(question.reason for question in questions), needed)

    every = [*found.columns, *filter(None, [found.arrivals])]
    t, u, y, r = (
        None if wanted is None else attempt(columns.chosen, role, wanted, every)
        for role, wanted in request.columns.items()
    )
    ask()
    given = [column for column in (t, u, y, r) if column]
    if len(set(given)) < len(given):
        roles = [role for role, wanted in request.columns.items() if wanted is not None]
        raise AmbiguousLogError(f"{listed(roles, 4)} must be different columns", roles)

    free = [column for column in found.columns if column not in given]
    t = t or attempt(time_axis.find, found, free, request.unit)
    seconds = None if questions else attempt(time_axis.in_seconds, t, found, request.unit, remarks)
    clocks = columns.clocks(found.columns)
    rest = [column for column in found.columns if column not in (t, r, *clocks)]
    if u is None and not request.levels:
        u = attempt(columns.find_input, rest, y)
    if y is None and (u or request.levels):
        y = attempt(columns.find_output, rest, u)
    ask()
    assert y is not None
    assert seconds is not None

    candidates = [r] if r else columns.setpoints(rest, u, y)
    if len(candidates) > 1:
        remarks.notes.append(
            f"no set-point is used, since it could be {listed(candidates, 6, 'or')}: choose it "
            f"with {option('setpoint')}"
        )
    if others := columns.other_inputs(rest, [u, y]):
        remarks.warnings.append(
            f"{listed(others)} steps too, and may disturb the output. If it does, cut the log "
            f"({option('start')}, {option('end')}) or record again with it held"
        )
    return _Choice(seconds, t, u, y, candidates[0] if len(candidates) == 1 else None)


def _assemble(choice: _Choice, rows: Any, request: _Request) -> Log:
    before, after = request.levels or (None, None)
    u = choice.input.values if choice.input else np.full(len(choice.seconds), after)
    setpoint = [choice.setpoint.values] if choice.setpoint else []
    signals = np.array([choice.seconds, u, choice.output.values, *setpoint])[:, rows]
    notes: list[str] = []
    if math.isfinite(request.first) or math.isfinite(request.last):
        signals, earlier = _cut(signals, request.first, request.last, notes)
        before = before if request.levels else earlier
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # `read_log` gives them
        log = Log(signals[0], signals[1], signals[2], before, *signals[3:])
    time, input = choice.time or "row number", choice.input or "given step"
    log.names, log.rows = (str(time), str(input), str(choice.output)), len(choice.seconds)
    log._setpoint_name = str(choice.setpoint)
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


def _must_swap(log: Log, choice: _Choice, request: _Request, remarks: Remarks) -> bool:
    """Confirm input and output from the data. Reversed, they give a loop that runs away."""
    u, y = choice.input, choice.output
    if u is None:
        return False
    was_given = request.columns["input"] is not None or request.columns["output"] is not None
    is_open = not was_given and columns.may_be_reversed(u, y)
    # Without a set-point, nothing shows that the names are a controller's.
    actuator = columns.actuator(log) if is_open or log.setpoint is not None else None
    is_reversed = actuator == "output" and log.setpoint is not None
    name_them = f"name the actuator with {option('input')} and the sensor with {option('output')}"
    if is_reversed and is_open:
        remarks.warnings.append(
            f"{u} behaves like the sensor, so it is taken as the plant's output, and {y} as the "
            f"plant's input: the names seem to be the controller's. If that is wrong, {name_them}"
        )
    elif is_reversed:
        remarks.warnings.append(
            f"the input, {u}, behaves like the sensor, and the output, {y}, like the actuator. "
            f"If they are the wrong way round, {name_them}"
        )
    elif is_open and actuator != "input":
        raise AmbiguousLogError(
            f"{y} may be the controller's output, which is the plant's input, and {u} the sensor: "
            f"{name_them}",
            ["input", "output"],
        )
    return is_reversed and is_open
