"""The class's marks as a CSV file, which grows from run to run and keeps what was typed into it."""

import codecs
import contextlib
import csv
import io
import locale
import re
import sys
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from adrc_kit import output
from adrc_kit.grading.marks import Mark
from adrc_kit.output import count, printable

_COLUMNS = ["student", "file", "chapter", "passed", "total", "notes", "id", "late"]
_REQUIRED = {"student", "chapter", "passed"}  # a row with these names is a gradebook's header
_EXERCISE = re.compile(r"\d+\.\d+")
_LONGEST_ERROR = 200
# Where the decimal sign is a comma, Excel reads the heading 2.1 as a date, and saves "02. Jan".
_MONTHS = {"jan": 1, "feb": 2, "mär": 3, "mrz": 3, "mar": 3, "apr": 4, "mai": 5, "jun": 6}

Row = defaultdict[str, str]  # the cells, by their columns' keys


def _text(value: str) -> str:
    """An apostrophe keeps a formula text. Where lists use ";", Excel starts a cell there too."""
    return re.sub(r'(^|;)(?=[ "]*[=+\-@＝＋－＠])', r"\1'", printable(value))


def _plain(cell: str) -> str:
    """Undo what a spreadsheet does to a cell that it takes for a number, and our apostrophe."""
    cell = unicodedata.normalize("NFC", cell).strip().removeprefix("'")
    number = re.fullmatch(r"0*(\d+)([.,]0+)?", cell)
    return number[1] if number else cell


def _decode(content: bytes) -> tuple[str, str]:
    """Return the text, and an encoding that gives the same bytes back."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16"), "utf-16"
    code_page = locale.getencoding() if sys.platform == "win32" else "cp1252"
    for encoding in "utf-8-sig", code_page:
        try:
            return content.decode(encoding), encoding
        except UnicodeError:
            continue
    return content.decode("latin-1"), "latin-1"


def _exercise_id(heading: str) -> str:
    """Return the id that a heading was before a spreadsheet read it as a number or a date."""
    match = re.fullmatch(r"(\d+)(?:[.,](\d+)|(?:\. ?|-)(\w{3})\w*\.?)(?:\.\d{2,4})?", heading)
    if not match or not (number := match[2] or _MONTHS.get(match[3].lower())):
        return heading
    return f"{int(match[1])}.{int(number)}"


def _keys(header: Sequence[str]) -> list[str]:
    """Return a key for each column: our name for it, or its number if it is the instructor's."""
    headings = [heading.strip() for heading in header]
    lower = [heading.lower() for heading in headings]
    # The instructor may have added a "Passed" of their own, so our spelling comes first.
    first, last = (
        (headings if name in headings else lower).index(name) for name in ("chapter", "passed")
    )
    keys: list[str] = []
    for index, key in enumerate(headings):
        if first < index < last:
            key = _exercise_id(key)
        # Release 0.2 wrote no id and no late, so an "ID" is the instructor's own column.
        if key.lower() not in (*headings, "id", "late"):
            key = key.lower()
        is_ours = (key in _COLUMNS or _EXERCISE.fullmatch(key)) and key not in keys
        keys.append(key if is_ours else str(index))
    return keys


def _table(text: str) -> tuple[str, list[list[str]], int] | None:
    """Return a gradebook's delimiter, its lines, and which of them is the header."""
    for delimiter in ",;\t|":
        with contextlib.suppress(csv.Error):
            lines = list(
                csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
            )
            for index, line in enumerate(lines):
                if {cell.strip().lower() for cell in line} >= _REQUIRED:
                    return delimiter, lines, index
    return None


class _Sheet:
    """A gradebook as it stands on disk, in whatever dialect a spreadsheet has left it."""

    def __init__(self, path: Path) -> None:
        text, self.encoding = _decode(path.read_bytes() if path.exists() else b"")
        if not (table := _table(text if text.strip() else ",".join(_COLUMNS))):
            raise ValueError(
                f"--csv would overwrite {path}, which is no CSV file with the headings student,"
                " chapter and passed; name another place"
            )
        self.delimiter, lines, start = table
        self.above, header, below = lines[:start], lines[start], lines[start + 1 :]
        header += [""] * (max(map(len, lines[start:])) - len(header))  # for remarks under none
        self.keys = _keys(header)
        self.headings = dict(zip(self.keys, map(str.strip, header), strict=True))
        self.rows = [defaultdict(str, zip(self.keys, line, strict=False)) for line in below]
        self.keys += [key for key in _COLUMNS if key not in self.keys]

    @property
    def exercises(self) -> list[str]:
        return list(filter(_EXERCISE.fullmatch, self.keys))

    def add_exercise(self, id: str) -> None:
        if id not in self.keys:
            later = (each for each in self.exercises if _in_order(each) > _in_order(id))
            self.keys.insert(self.keys.index(next(later, "passed")), id)

    def as_bytes(self) -> bytes:
        header = [
            key if key in self.exercises else self.headings.get(key, key) for key in self.keys
        ]
        rows = ([row[key] for key in self.keys] for row in self.rows)
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter).writerows([*self.above, header, *rows])
        try:
            return text.getvalue().encode(self.encoding)
        except UnicodeError:  # the code page lacks a letter of a new name
            # Without the byte order mark, Excel would read UTF-8 in the system's code page.
            return text.getvalue().encode("utf-8-sig", "replace")


def _in_order(id: str) -> list[int]:
    return [int(number) for number in id.split(".")]


def _row(mark: Mark) -> Row:
    errors = count(len(mark.errors), "error")
    first = [f"{errors} in the run, from {error[:_LONGEST_ERROR]}" for error in mark.errors[:1]]
    cells = {
        "student": _text(mark.student),
        "file": _text(mark.file),
        "chapter": "" if mark.chapter is None else str(mark.chapter),
        **{answer.id: str(int(answer.passed)) for answer in mark.answers},
        "passed": str(mark.passed),
        "total": str(len(mark.answers)),
        "notes": _text(" ".join([*mark.notes, *first])),
        "id": _text(mark.id),
        "late": "1" if mark.late else "",
    }
    return defaultdict(str, cells)


def _same(old: Row, new: Row, *keys: str) -> bool:
    return all(_plain(old[key]) == _plain(new[key]) for key in keys)


def _same_student(old: Row, new: Row) -> bool:
    id = _plain(new["id"])
    if id and not _plain(old["id"]):  # a row of release 0.2 has the id only in its file's name
        in_file = re.search(rf"(?<![^\W_])0*{re.escape(id)}(?![^\W_])", _plain(old["file"]))
        return bool(in_file) and _same(old, new, "student")
    return _same(old, new, "id") and (bool(id) or _same(old, new, "student"))


def _update(row: Row, new: Row, exercises: Sequence[str]) -> None:
    """Put new marks into a row. The old score and notes, which may be the instructor's, stay."""
    if _same(row, new, *exercises, "passed") and _plain(new["notes"]) in _plain(row["notes"]):
        new["notes"] = row["notes"]
    else:
        passed, total, file, notes = (_plain(row[k]) for k in ("passed", "total", "file", "notes"))
        new["notes"] = _text(f"{new['notes']} Before: {passed} of {total}, for {file}. {notes}")
    row.update({key: new[key] for key in (*_COLUMNS, *exercises)})


class Gradebook:
    """Adds one run's marks to a file. It is read anew each time, since it may be in use."""

    def __init__(self, path: Path, files: Sequence[str]) -> None:
        """Refuse a place where no gradebook can be kept. `files` are the run's, in their order."""
        if path.exists() and not path.is_file():
            raise ValueError(f"--csv must name a file, got {path}")
        self.path = path.resolve()
        self.order = {_plain(_text(file)): index for index, file in enumerate(files)}
        self.added: dict[tuple[str, str], int] = {}  # the order of the rows that this run has added
        _Sheet(self.path)  # another file is refused now, and not after the run
        output.make_folder(self.path.parent, "the place of --csv")

    def _row_to_replace(self, rows: Sequence[Row], new: Row) -> Row | None:
        for row in rows:  # the same file, which may have been unreadable last time
            if _same(row, new, "file") and _plain(row["chapter"]) in (new["chapter"], ""):
                return row
        # A file of this run keeps its own row, even if its student has handed in two.
        free = (row for row in rows if _plain(row["file"]) not in self.order)
        return next((r for r in free if _same(r, new, "chapter") and _same_student(r, new)), None)

    def add(self, marks: Sequence[Mark]) -> list[tuple[Mark, str]]:
        """Save the marks. Return those that replaced another file's row, each with that file."""
        sheet, replaced = _Sheet(self.path), []
        for mark in marks:
            new = _row(mark)
            for answer in mark.answers:
                sheet.add_exercise(answer.id)
            if row := self._row_to_replace(sheet.rows, new):
                if not _same(row, new, "file"):
                    replaced.append((mark, _plain(row["file"])))
                _update(row, new, sheet.exercises)
            else:
                sheet.rows.append(new)
                self.added[new["file"], new["chapter"]] = self.order[_plain(new["file"])]
        # Notebooks finish in any order, but the new rows follow that of the files.
        sheet.rows.sort(key=lambda row: self.added.get((row["file"], row["chapter"]), -1))
        output.replace(self.path, sheet.as_bytes())
        return replaced
