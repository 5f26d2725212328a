"""From a text file or a workbook to rows of cells: encoding, delimiter, quotes and labels."""

import codecs
import csv
import datetime
import io
import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ... import arguments
from ..wording import count, listed, printable
from . import values

MOST_ROWS, MOST_BYTES, MOST_COLUMNS = 1_000_000, 100_000_000, 1000
MOST_SIGNALS = 50  # where names in the data become columns, each takes memory in every row
_MOST_SUMMARY_FORMULAS = 5  # in one column: so few are a mean or a total, and no signal
_HEADROOM = 1000  # lines for a title and a header, on top of the rows
_TOO_LARGE = (
    f"is too large: the limit is {MOST_ROWS:,} rows and {MOST_BYTES // 10**6} MB, unpacked. "
    "Keep the rows around the step, or every tenth"
)
_OTHER_FORMAT = "is neither text nor an xlsx workbook: save it as CSV or xlsx"

_MOST_CONTROL_CHARACTERS = 0.02  # a noisy serial line leaves a few; random bytes have 8 %
_PLAIN: dict[int, int | None] = dict.fromkeys(map(ord, "\0\x1a\ufeff"))
_PLAIN |= {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width digits and signs
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")  # a capture of a terminal has these

_QUOTED_CELL = re.compile(r'(?<![^\n,;\t| ])"(?:[^"]|""){0,500}+"(?![^\n,;\t| ])')
_MOST_LINES_IN_A_CELL = 4  # more than a heading needs: two stray quotes must not swallow the data
_ARRIVAL = re.compile(r'^"?(\d\d:\d\d:\d\d(?:[.:,]\d+)?) ?-?> ?')  # as a serial monitor writes it
# A value in a line such as "T1: 21.5 pwm=40". Digits that belong to a name are no value.
_VALUE = re.compile(
    r"(?i)(?<![\w.])(?>(?:\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d)?"
    r"|[-+−]?(?:\d{1,3}(?:,\d{3})+\.\d+|\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?"
    r"|(?:nan|inf|ovf|null|true|false|on|off)\b)(?![^\W\d]*[\"']? ?[:=])"
)

Rows = list[list[str]]


@dataclass
class Sheet:
    """A file's rows of text, without the empty ones."""

    source: str
    rows: Rows = field(default_factory=list)
    has_header: bool = False  # whether the first row is known to hold the names
    arrivals: list[str] = field(default_factory=list)  # a serial monitor's time for each row
    notes: list[str] = field(default_factory=list)
    fault: str = ""  # why some columns are empty


def source(file: Any) -> str:
    if isinstance(file, str | os.PathLike):
        return printable(Path(file).name)
    if not callable(getattr(file, "read", None)):
        raise TypeError(arguments.refusal("file", "a path or an open file", file))
    return printable(Path(str(getattr(file, "name", ""))).name)


def read(file: Any, sheet: Sheet) -> None:
    """Fill the sheet. An error's message goes on from the file's name."""
    with open(file, "rb") if isinstance(file, str | os.PathLike) else nullcontext(file) as stream:
        # In pieces, since one call would reserve the whole limit.
        pieces, size = [stream.read(0)], 0
        while piece := stream.read(2**16):
            pieces.append(piece)
            size += len(piece)
            if size > MOST_BYTES:
                raise ValueError(_TOO_LARGE)
    content = pieces[0].join(pieces)
    del pieces
    if content[:2] == b"PK" and content[2:3] < b"\x08":  # the signature of a zip archive
        _read_workbook(content, sheet)
    else:
        _read_text(content if isinstance(content, str) else _decoded(content), sheet)


# Text


def _decoded(content: bytes) -> str:
    # In UTF-16 without a byte order mark, every other byte of the digits is zero.
    even, odd = (content[i:2000:2].count(0) / max(len(content[:2000]), 1) for i in (0, 1))
    encoding = None
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif abs(even - odd) > 0.3:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    text = content.decode(encoding or "utf-8-sig", "replace")
    # If a ° or µ came out right, the file is UTF-8 with some damaged bytes.
    if encoding is None and "\ufffd" in text and not re.search("[°µ]", text[:10_000]):
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = text.strip("\0")  # a memory card that lost its power is padded with these
    head = text[:10_000]
    if len(re.findall("[\0-\x08\x0e-\x19]", head)) > _MOST_CONTROL_CHARACTERS * len(head):
        raise ValueError(_OTHER_FORMAT)
    return text


def _read_text(text: str, sheet: Sheet) -> None:
    lines = _lines(text)
    if all(re.fullmatch(r'"([^"]|"")*"', line) for line in _typical(lines)):
        lines = [",".join(_cells(line, ",")) for line in lines]  # saved from a single column
    if any(map(_ARRIVAL.match, _typical(lines))):
        lines = [line for line in lines if _ARRIVAL.sub("", line).strip()]
        sheet.arrivals = ["".join(_ARRIVAL.findall(line)) for line in lines]
        lines = [_ARRIVAL.sub("", line) for line in lines]
    typical = _typical(lines)
    pairs = [pair for line in typical for pair in _pairs(line)]
    labels = [label for label, value in pairs if values.kind(value) == "number"]
    if labels.count("") < len(labels) / 2:  # most of the numbers follow a name
        _read_labelled(lines, sheet)
    else:
        delimiter = _delimiter(typical)
        sheet.rows = [_cells(line, delimiter) for line in lines]


def _lines(text: str) -> list[str]:
    if max(text.count("\n"), text.count("\r") // 2) > 2 * MOST_ROWS + _HEADROOM:
        raise ValueError(_TOO_LARGE)
    text = _COLOUR_CODE.sub("", text).replace("\r", "\n").translate(_PLAIN)
    if '"' in text and any(line.count('"') % 2 for line in text.split("\n")):
        text = _QUOTED_CELL.sub(_on_one_line, text)
    lines = [line for line in text.split("\n") if line.strip(' \t,;"')]
    if len(lines) > MOST_ROWS + _HEADROOM:
        raise ValueError(_TOO_LARGE)
    if lines and max(map(len, lines)) > 50 * MOST_COLUMNS:
        raise ValueError(
            "has too long a line: a log needs a column for each signal, a row for each time"
        )
    return lines


def _on_one_line(cell: re.Match[str]) -> str:
    lines = re.split("\n+", cell[0])
    has_data = any(re.match(r"[-+]?\d.*[,;\t| ]", line) for line in lines[1:])
    return cell[0] if has_data or len(lines) > _MOST_LINES_IN_A_CELL else " ".join(lines)


def _typical(lines: list[str]) -> list[str]:
    """Return some lines of the second half, which lies past any preamble."""
    return values.sample(lines[len(lines) // 2 :], 40)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit in brackets stays with its name
        cells = re.findall(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?', line)
        return [cell.strip('"') for cell in cells]
    if '"' in line:  # line by line, so that one stray quote cannot swallow the rest
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _delimiter(lines: list[str]) -> str:
    """Return the delimiter that gives the most values and the least text."""

    def score(delimiter: str) -> tuple[int, int]:
        kinds = Counter(values.kind(cell) for line in lines for cell in _cells(line, delimiter))
        return kinds["number"] + kinds["timestamp"], kinds["text"]

    scores = {delimiter: score(delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=lambda each: scores[each][0] - scores[each][1])
    (found, texts), (spaced_found, spaced_texts) = scores[best], score(" ")
    # Spaces also stand between a date and its time, or a number and its unit, so they lose a tie.
    enough = 1.5 * len(lines)  # two values on most lines
    if spaced_found > enough and (found < enough or spaced_texts < texts):
        return " "
    return best


# Lines of "name: value"


def _pairs(line: str) -> list[tuple[str, str]]:
    """Return each value in a line, with its name or with "" if it has none."""
    pairs: list[tuple[str, str]] = []
    line = line.lstrip(" \t\"'")
    if (start := values.TIMESTAMP.match(line)) and (start["date"] or start["a"]):
        pairs.append(("", start[0]))
        line = "," + line[start.end() :]
    between = _VALUE.split(line)
    for value, before, after in zip(_VALUE.findall(line), between, between[1:], strict=False):
        *_, name, rest = ["", *re.split("[:=]", before)]
        words = re.split(r"[,;|\t{]", name)[-1].strip(" \"'>").split()
        if pairs and len(words) > 1 and pairs[-1][1].endswith(f" {words[0]}"):
            words = words[1:]  # that was the unit of the value before
        unit = re.match(r" ?([^\s,;|:=\"'}/]+(?:/[a-z]+)?)(?=[\s,;|\"']|$)(?! ?[:=])", after)
        if unit and (not after.startswith(" ") or values.UNIT.fullmatch(unit[1])):
            value = f"{value} {unit[1]}" if values.is_value(f"0 {unit[1]}") else value
        pairs.append(("" if rest.strip(" \t\"'") else " ".join(words), value))
    return pairs


def _read_labelled(lines: list[str], sheet: Sheet) -> None:
    """Give each name a column. A row goes on, over several lines too, until a name comes again."""
    records: list[dict[str | int, str]] = []
    first_lines, skipped = [], 0
    for number, line in enumerate(lines):
        pairs = _pairs(line)
        record = {name or place: value for place, (name, value) in enumerate(pairs)}
        if not any(name for name, _ in pairs):
            skipped += 1
        elif records and records[-1].keys().isdisjoint(record):
            records[-1] |= record
        else:
            records.append(record)
            first_lines.append(number)
    counts = Counter(key for record in records for key in record)
    common = {key for key, times in counts.most_common(MOST_SIGNALS) if times > 1}
    # The columns take their order from a late row, since the first may be cut short.
    order = dict.fromkeys([*records[len(records) // 2], *counts])
    keys = [key for key in order if key in common]
    if not keys:
        return
    sheet.rows = [[key if isinstance(key, str) else "" for key in keys]]
    sheet.rows += [[record.get(key, "") for key in keys] for record in records]
    sheet.has_header = True
    if sheet.arrivals:
        sheet.arrivals = ["", *(sheet.arrivals[number] for number in first_lines)]
    if skipped:
        sheet.notes.append(f"skipped {count(skipped, 'line')} without a name and a value")


# Workbooks


def _read_workbook(content: bytes, sheet: Sheet) -> None:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise ValueError("is damaged: save it again") from None
    if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
        raise ValueError(_TOO_LARGE)
    if not any(member.startswith("xl/") for member in archive.namelist()):
        raise ValueError(_OTHER_FORMAT)
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and charts
            book = _opened(content, data_only=True)
            pages = {page.title: list(_rows(page)) for page in book.worksheets}
            title = max(pages, key=lambda title: len(pages[title]), default="")
            parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
            if any(re.search(rb"[</:]f>", part) for part in parts):  # it has formulas
                sheet.fault = _uncomputed(_opened(content, data_only=False)[title], book[title])
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(f"is damaged ({printable(error)}): save it again") from None
    rows = pages.get(title, [])
    width = max(map(len, rows), default=0)
    if len(rows) > MOST_ROWS + _HEADROOM or width * len(rows) > MOST_BYTES // 4:
        raise ValueError(_TOO_LARGE)
    if sum(map(bool, pages.values())) > 1:
        note = f"read the longest sheet, '{printable(title)}'; to use another, save it alone"
        sheet.notes.append(note)
    if width == 1:  # a CSV file that was opened and not split
        _read_text("\n".join(row[0] for row in rows), sheet)
    else:
        sheet.rows = [row + [""] * (width - len(row)) for row in rows]


def _opened(content: bytes, data_only: bool) -> Any:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
    for page in book.worksheets:
        page.reset_dimensions()  # the stored ones are often wrong
    return book


def _rows(page: Any) -> Iterator[list[str]]:
    for row in page.iter_rows():
        texts = [_shown(cell) for cell in row[:MOST_COLUMNS]]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield texts


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{value * 100:.15g}%"
    return "" if value is None else " ".join(str(value).splitlines())


def _uncomputed(written: Any, stored: Any) -> str:
    """Name the columns with formulas that no spreadsheet program has computed, if there are any."""
    counts = Counter(
        formula.column_letter
        for rows in zip(written.iter_rows(), stored.iter_rows(), strict=True)
        for formula, result in zip(*rows, strict=True)
        if formula.data_type == "f" and result.value is None and result.data_type == "n"
    )
    if not (letters := [key for key, times in counts.items() if times > _MOST_SUMMARY_FORMULAS]):
        return ""
    return (
        f"the formulas in column {listed(letters)} have no stored values, as when a script wrote "
        "the workbook: open it in a spreadsheet program and save it again"
    )
