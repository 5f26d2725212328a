"""From rows of cells to named columns: the header, the preamble and the long format."""

import itertools
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...arguments import Floats
from ..wording import count, printable
from . import values
from .files import MOST_COLUMNS, MOST_SIGNALS, Rows, Sheet
from .log import FEWEST_ROWS, OVERLOAD
from .values import Kind

_COMMENT = re.compile(r"\s*(#(?!N/?[AV]|\S*[!?])|%|//|;|\*|!)")
_VALUES = "number", "timestamp"
_LONGEST_PREAMBLE = 200  # lines above the data that are searched for the header and the interval
_SIGNAL_NAMES = re.compile(
    r"(?i)_?(entity|tag|sensor|channel|topic|variable|signal|metric|field|key|device|item|"
    r"parameter|series|name)[ _]?(id|name)?"
)
_VALUE_NAMES = re.compile(r"(?i)_?(value|val|state|reading|payload|wert)")
_OFTEN = 0.3  # of the rows. Signals take turns on nearly every row, while a status seldom changes


@dataclass(eq=False)
class Column:
    """`number` counts from 1. `values` has NaN for each of the `cells` that is no number."""

    number: int
    name: str
    values: Floats
    cells: list[str] = field(default_factory=list)
    kind: Kind = "number"
    shares_name: bool = False

    @cached_property
    def known(self) -> Floats:
        return self.values[~np.isnan(self.values)]

    def __str__(self) -> str:
        if self.name and self.shares_name:
            return f"{printable(self.name)} (column {self.number})"
        return printable(self.name) or f"column {self.number}"


@dataclass
class Table:
    rows: int
    columns: list[Column]  # of numbers or timestamps
    texts: list[Column]
    preamble: Rows  # all that stands above the data, the header included
    decimal_mark: str  # if the numbers prove one
    arrivals: Column | None = None  # a serial monitor's timestamps, numbered after the columns
    was_long: bool = False

    @property
    def choices(self) -> list[Column]:
        return [*self.columns, self.arrivals] if self.arrivals else self.columns


def from_sheet(sheet: Sheet, notes: list[str]) -> Table:
    rows = sheet.rows
    sample = [row for row in values.sample(rows[len(rows) // 3 :], 200) if _has_data(row)]
    if len(sample) < 3:
        raise ValueError("holds no table of numbers, with a column each for time, input and output")
    width = Counter(map(len, sample)).most_common(1)[0][0]
    if width > MOST_COLUMNS:
        raise ValueError("must have a column for each signal and a row for each time: transpose it")
    kinds = [_usual_kind([row[i] for row in sample if len(row) > i]) for i in range(width)]
    mark = values.decimal_mark([c for row in sample for c in row if not values.timestamp(c)])

    if sheet.has_header:
        names, start = rows[0], 1
    else:
        names, start = _header(rows[: _first_data_row(rows, kinds)], kinds, notes)
    preamble = rows[:start][-_LONGEST_PREAMBLE:]
    fitting = _fitting(rows[start:], width, notes)
    data = list(itertools.compress(rows[start:], fitting))
    cells = [[row[i] if i < len(row) else "" for row in data] for i in range(width)]
    del data, rows[start:]  # frees their memory
    names = _aligned(names, cells, kinds)
    found = [_column(i + 1, names[i], cells[i], mark) for i in range(width)]
    for column in found:
        column.shares_name = sum(other.name == column.name for other in found) > 1
    numeric = _dates_joined([column for column in found if column.kind in _VALUES])
    texts = [column for column in found if column.kind == "text"]
    table = Table(sum(fitting), numeric, texts, preamble, mark)
    if sheet.arrivals:
        times = list(itertools.compress(sheet.arrivals[start:], fitting))
        table.arrivals = _column(width + 1, "serial monitor's time", times, mark)
    return table


def _column(number: int, name: str, cells: list[str], mark: str) -> Column:
    filled = values.sample([cell for cell in cells if cell], 200)  # some are written only on change
    if (kind := _usual_kind(filled)) != "number":
        return Column(number, name, np.full(len(cells), np.nan), cells, kind)
    label, unit = values.label_and_unit(filled)
    name = name or label
    if unit and unit not in re.findall(r"[\w%°]+", name):
        name = f"{name} [{unit}]"
    numbers = values.numbers(cells, mark)
    return Column(number, name.strip(), np.where(abs(numbers) < OVERLOAD, numbers, np.nan), cells)


def _has_data(row: list[str]) -> bool:
    return not _COMMENT.match(row[0]) and any(map(values.is_value, row))


def _usual_kind(cells: list[str]) -> Kind:
    counts = Counter(kind for kind in map(values.kind, cells) if kind != "empty")
    return counts.most_common(1)[0][0] if counts else "empty"


def _first_data_row(rows: Rows, kinds: list[Kind]) -> int:
    """A preamble may hold numbers too, so the data begins with four rows of them in a row."""

    def is_data(row: list[str]) -> bool:
        own = [values.kind(cell) for cell, kind in zip(row, kinds, strict=False) if kind in _VALUES]
        return _has_data(row) and "text" not in own and len(row) >= min(len(kinds), 2)

    return next((i for i in range(len(rows)) if all(map(is_data, rows[i : i + 4]))), 0)


def _header(above: Rows, kinds: list[Kind], notes: list[str]) -> tuple[list[str], int]:
    """Return the names with their units, and the row at which the data starts."""
    needed = [i for i, kind in enumerate(kinds) if kind in _VALUES]
    headings = []
    for at, row in list(enumerate(above))[-_LONGEST_PREAMBLE:]:
        row = [cell.strip().strip("'\"") for cell in row]
        if re.match(r"(#|%|//)+.", row[0]) or len(row) > len(kinds):  # a header as a comment
            row[0] = row[0].lstrip("#%/ ")
            row = row[1:] if not row[0] and len(row) > len(kinds) and row[-1] else row
        words = sum(values.kind(cell) == "text" for cell in row)
        numbers = sum(values.is_value(row[i]) for i in needed if i < len(row))
        if words >= max(min(2, len(needed)), (len(needed) + 1) // 2) and numbers <= words // 2:
            headings.append((at, row))
    names: list[str] = []
    if headings:
        skipped, names = headings[-1]
        start = skipped + 1
        at, upper = headings[max(len(headings) - 2, 0)]
        if at == skipped - 1 and _holds_units(names[: len(kinds)], upper, needed):
            pairs = itertools.zip_longest(upper, names[: len(kinds)], fillvalue="")
            names = [f"{name} [{unit.strip('()[]')}]" if unit else name for name, unit in pairs]
            skipped = at
    else:
        full = (i for i, row in enumerate(above) if _is_full(row, needed))
        skipped = start = next(full, len(above))
    if skipped:
        notes.append(f"skipped {count(skipped, 'line')} above the data")
    return names, start


def _holds_units(row: list[str], upper: list[str], needed: list[int]) -> bool:
    """Tell a row of units from one of names. Under a full row of names, one unit may be unknown."""
    units = [bool(values.UNIT.fullmatch(row[i])) for i in needed if i < len(row)]
    if all(i < len(upper) and values.kind(upper[i]) == "text" for i in needed):
        return units.count(False) <= 1 < units.count(True) or all(units)
    return all(map(values.UNIT.fullmatch, row))


def _is_full(row: list[str], needed: list[int]) -> bool:
    return _has_data(row) and all(i < len(row) and values.kind(row[i]) != "text" for i in needed)


def _fitting(rows: Rows, width: int, notes: list[str]) -> list[bool]:
    """Mark the data: not comments, repeated headers, or rows in which a cell may have slipped."""
    # Short rows are the format's own if there are many of them, and damage if there are few.
    ragged = sum(len(row) < width for row in rows) > max(3, 0.1 * len(rows))

    def fits(row: list[str]) -> bool:
        if len(row) < width and not ragged:
            return False
        if len(row) > width and any(map(values.is_value, row[width:])):
            return False
        return row[0][:1].isdecimal() or row[0].lower() == "nan" or _has_data(row)

    fitting = [fits(row) for row in rows]
    if not all(fitting):
        notes.append(f"skipped {count(fitting.count(False), 'line')} that did not fit the table")
    if sum(fitting) < FEWEST_ROWS:
        raise ValueError(f"must have at least {FEWEST_ROWS} rows of data, got {sum(fitting)}")
    return fitting


def _aligned(names: list[str], cells: list[list[str]], kinds: list[Kind]) -> list[str]:
    """Return one name for each column, where the header may have too few or too many."""
    width = max((i + 1 for i, kind in enumerate(kinds) if kind != "empty"), default=0)
    if names and len(names) < width:
        sample = [cell for column in cells for cell in values.sample(column, 50)]
        counts = [cell.strip() for cell in cells[0][:5]]
        if len(names) == width - 1 and kinds[:2] == ["timestamp", "timestamp"]:
            names = [names[0], *names]  # one name for a date and its time
        elif len(names) == width - 1 and counts in (list("01234"), list("12345")):
            names = ["", *names]  # R gives its row numbers no name
        elif all(re.fullmatch(r"\s*-?\d*\s*", cell) for cell in sample):
            raise ValueError(
                f"has {len(names)} names for {width} columns, as when the comma is both the "
                "delimiter and the decimal mark: save it with semicolons, or with decimal points"
            )
        else:
            names = []  # nothing tells which name belongs to which column
    return (names + [""] * len(kinds))[: len(kinds)]


def _dates_joined(columns: list[Column]) -> list[Column]:
    """Make one column of a date and the time of day beside it."""

    def parts(column: Column) -> list[str]:
        match = values.timestamp(max(column.cells[:20], key=len))
        return [part for part in ("date", "a") if match and match[part]]

    for a, b in itertools.pairwise(columns):
        date, clock = (a, b) if parts(a) == ["date"] else (b, a)
        if parts(date) == ["date"] and parts(clock) == ["a"]:
            pairs = zip(date.cells, clock.cells, strict=True)
            clock.cells = [f"{d.strip()} {c.strip()}" if d and c else "" for d, c in pairs]
            return [column for column in columns if column is not date]
    return columns


# The long format, with a row for each signal and time


def widened(table: Table, time: Column, signals: list[Column], notes: list[str]) -> Table:
    """Give each signal a column of its own, if the table is in the long format.

    Rows that have the same time become one. The new columns are numbered after the file's.
    """
    keys = table.texts + [c for c in signals if _SIGNAL_NAMES.fullmatch(c.name)]
    value_columns = [c for c in signals if _VALUE_NAMES.fullmatch(c.name)]
    if len(value_columns) == 1 and any(_SIGNAL_NAMES.fullmatch(key.name) for key in keys):
        signals = value_columns  # with "channel" and "value", the rest is only about that value
    else:
        keys = table.texts
    keys = [key for key in keys if time.cells and _names_signals(key, time, len(signals) == 1)]
    keys = [key for key in keys if _SIGNAL_NAMES.fullmatch(key.name)] or keys[:1]
    if not keys or not signals:
        return table
    row_keys = zip(*(key.cells for key in keys), strict=True)
    names = _spelled_alike([" ".join(cell.strip() for cell in cells) for cells in row_keys])
    distinct = [name for name in dict.fromkeys(names) if name]
    if len(distinct) * len(signals) > MOST_SIGNALS:
        raise ValueError(
            f"the log has a row for each of {len(distinct):,} names in {keys[0]}, which makes more "
            f"than {MOST_SIGNALS} signals: export only the input, the output and any set-point"
        )

    # A coarse clock may show one time on several rows of a signal, and these must stay apart.
    repeats: Counter[tuple[str, str]] = Counter()
    rows_at: dict[tuple[str, int], dict[str, int]] = {}
    for row, (name, when) in enumerate(zip(names, time.cells, strict=True)):
        repeats[name, when] += 1
        rows_at.setdefault((when, repeats[name, when]), {})[name] = row
    mark, last = table.decimal_mark, max(column.number for column in table.choices + table.texts)
    columns = [_column(time.number, time.name, [when for when, _ in rows_at], mark)]
    for signal, name in itertools.product(signals, distinct):
        cells = [signal.cells[rows[name]] if name in rows else "" for rows in rows_at.values()]
        title = name if len(signals) == 1 else f"{name} {signal}"
        columns.append(_column(last + len(columns), title, cells, mark))
    notes.append(f"made a column of each name in {keys[0]}")
    numeric = [column for column in columns if column.kind in _VALUES]
    return Table(len(rows_at), numeric, [], table.preamble, mark, was_long=True)


def _spelled_alike(names: list[str]) -> list[str]:
    """Give a spelling that occurs once to its usual form. T and t, if both recur, stay apart."""
    counts = Counter(names)
    plain = {name: re.sub(r"\W", "", unicodedata.normalize("NFC", name)).lower() for name in counts}
    usual = {plain[name]: name for name, _ in reversed(counts.most_common())}
    return [name if counts[name] > 1 else usual[plain[name]] for name in names]


def _names_signals(key: Column, time: Column, has_one_value: bool) -> bool:
    """Tell a column that says whose value a row holds from a status or a remark."""
    rows, distinct = len(key.cells), len(set(key.cells) - {""})
    if not 2 <= distinct <= rows / 3:  # a remark may be different on every row
        return False
    takes_turns = sum(a != b for a, b in itertools.pairwise(key.cells)) > _OFTEN * rows
    shared = len(set(zip(key.cells, time.cells, strict=True))) - len(set(time.cells))
    evidence = [bool(_SIGNAL_NAMES.fullmatch(key.name)), has_one_value, takes_turns]
    return shared > _OFTEN * rows or sum(evidence) >= 2
