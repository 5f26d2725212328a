"""Finding the notebooks that a class handed in: files, patterns, folders and zips.

A zip is read in memory. Only the files beside a notebook are unpacked, into its scratch folder.
"""

import contextlib
import functools
import glob
import io
import lzma
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from adrc_kit import output
from adrc_kit.course import installation, notebook
from adrc_kit.grading import editions, students
from adrc_kit.grading.editions import Edition
from adrc_kit.grading.students import File, Parts, grouped

LARGEST_FILE = 100_000_000  # bytes; a chapter with all its pictures has a few million
MOST_BYTES = 1_000_000_000  # that a zip may unpack to, together with the zips inside it
MOST_MEMBERS = 20_000
_DEEPEST_ZIP = 2  # a student's zip inside the platform's
_UTF8_NAMES = 0x800
_ENCRYPTED = 0x1
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)
_LITTER = re.compile(
    r"\..*|.*-checkpoint\.ipynb|__MACOSX|__pycache__|site-packages|Thumbs\.db|desktop\.ini"
)
_NOTEBOOK = (".ipynb", ".ipynb.json", ".ipynb.txt")  # browsers add a suffix of their own
_PERHAPS_NOTEBOOK = ("", ".json", ".txt")


class Found(NamedTuple):
    submissions: list[File]
    errors: list[str]  # of paths that gave nothing at all
    empty_handed: list[str]  # students who have files, but no notebook among them
    other_chapters: list[File]  # notebooks that were left out, as not of the chapter asked for
    joined: list[list[File]]  # notebooks that count as one student's, but may be several people's


def _legible(text: object) -> str:
    """macOS splits accents from their letters, and a file's name may be in no known encoding."""
    raw = str(text).encode("utf-8", "surrogateescape")
    return unicodedata.normalize("NFC", raw.decode("utf-8", "backslashreplace"))


def _member_parts(member: zipfile.ZipInfo) -> list[str]:
    name = member.filename
    if not member.flag_bits & _UTF8_NAMES:  # macOS writes UTF-8 without saying so
        with contextlib.suppress(UnicodeError):
            name = name.encode("cp437").decode("utf-8")
    return [_legible(part) for part in re.split(r"[/\\]", name) if part not in ("", ".", "..")]


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    if member.flag_bits & _ENCRYPTED:
        raise ValueError(f"{name} needs a password; unpack the archive and name the folder")
    try:
        with archive.open(member) as file:
            return file.read(member.file_size)  # no more than it declared, whatever it holds
    except (*_DAMAGE, OSError) as error:
        raise ValueError(f"{name} cannot be unpacked: {error}") from None


def _in_zip(file: File, size: int, sizes: list[int], depth: int) -> Iterator[File]:
    """Yield a zip's files. `sizes` gathers those of all members of the outermost zip."""
    too_large = (
        f"{file.name} is too large: the limit is {MOST_BYTES / 1e6:.0f} MB in {MOST_MEMBERS} files,"
        " once unpacked; if you trust it, unpack it and name the folder"
    )
    if size > MOST_BYTES:
        raise ValueError(too_large)
    content = file.read()
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (*_DAMAGE, ValueError):
        raise ValueError(f"{file.name} is not a whole zip archive; download it again") from None
    own_sizes = [member.file_size for member in archive.infolist()]
    if sum(sizes + own_sizes) > MOST_BYTES or len(sizes + own_sizes) > MOST_MEMBERS:
        raise ValueError(too_large)
    sizes += own_sizes
    for member in sorted(archive.infolist(), key=_member_parts):
        inner = _member_parts(member)
        if inner and not member.is_dir() and not any(map(_LITTER.fullmatch, inner)):
            name = "/".join([file.name, *inner])
            read = functools.partial(_unpack, archive, member, name)
            packed = File(name, (*file.parts, *inner), file.root, read)
            yield from _examine(packed, member.file_size, sizes, depth + 1)


def _refuse_large(name: str) -> bytes:
    limit = f"{LARGEST_FILE / 1e6:.0f} MB"
    raise ValueError(f"{name} is larger than {limit}; clear its outputs and save it again")


def _examine(file: File, size: int, sizes: list[int], depth: int = 0) -> Iterator[File]:
    """Yield the file, read if it is a notebook, or else all that it holds if it is a zip."""
    suffix = os.path.splitext(file.name)[1].lower()
    is_zip = suffix == ".zip" and depth < _DEEPEST_ZIP
    is_work = is_zip or file.is_loose or file.name.lower().endswith(_NOTEBOOK)
    try:
        if is_zip:
            yield from _in_zip(file, size, sizes, depth)
            return
        if size > LARGEST_FILE:
            file.read = functools.partial(_refuse_large, file.name)
        if is_work or suffix in _PERHAPS_NOTEBOOK:
            file.notebook = notebook.parse(file.read(), file.name)
            for index, cell in enumerate(file.notebook.cells):
                cell.id, cell.metadata = f"cell-{index}", {}  # a tag could skip a cell
    except (ValueError, OSError) as error:
        if is_work:  # anything else is data
            file.fault = _legible(output.reason(error))
    yield file


def _parts(path: Path) -> Parts:
    return tuple(map(_legible, Path(os.path.abspath(path)).parts))


def _file(path: Path, given: Path) -> File:
    return File(_legible(path), _parts(path), len(_parts(given)) - 1, path.read_bytes)


def _walk(folder: Path, closed: list[OSError]) -> Iterator[Path]:
    for root, folders, names in os.walk(folder, onerror=closed.append):
        folders[:] = sorted(name for name in folders if not _LITTER.fullmatch(name))
        yield from (Path(root, name) for name in sorted(names) if not _LITTER.fullmatch(name))


def _on_disk(given: Path) -> Iterator[File]:
    closed: list[OSError] = []
    for path in _walk(given, closed) if os.path.isdir(given) else [given]:
        size = os.path.getsize(path) if os.path.isfile(path) else 0
        yield from _examine(_file(path, given), size, [])
    for error in closed:  # a folder that cannot be read stands for a notebook in it
        file = _file(Path(error.filename, "?"), given)
        file.name, file.fault = _legible(error.filename), _legible(output.reason(error))
        yield file


def _expand(path: Path) -> list[Path]:
    """Return the paths that a pattern stands for. Windows' shells pass *.ipynb on as it is."""

    def is_wanted(match: Path) -> bool:
        is_litter = any(map(_LITTER.fullmatch, set(match.parts) - set(path.parts)))
        is_work = match.name.lower().endswith((*_NOTEBOOK, ".zip"))
        return not is_litter and (is_work or os.path.isdir(match))

    if os.path.lexists(path):
        return [path]
    # Brackets are likelier in a folder's name than in a pattern.
    for pattern in str(path).replace("[", "[[]"), str(path):
        if found := list(filter(is_wanted, map(Path, sorted(glob.glob(pattern, recursive=True))))):
            return found
    return []


def _code(file: File) -> str:
    cells = file.notebook.cells if file.notebook else []
    return "\n".join(cell.source for cell in cells if cell.cell_type == "code")


def _neighbours(path: Path, code: str) -> Iterator[File]:
    """List what lies beside a notebook that was named by itself, perhaps in a full Downloads."""
    with contextlib.suppress(OSError):
        for entry in sorted(path.parent.iterdir()):
            if _LITTER.fullmatch(entry.name):
                continue
            if entry.is_file():
                yield _file(entry, entry)
            elif re.search(rf"""(import |from |["']){re.escape(entry.name)}\b""", code):
                yield from (_file(each, entry) for each in _walk(entry, []))


def _collect(patterns: Sequence[Path]) -> tuple[list[File], list[File], list[str]]:
    """Return the files that were handed in, those that lie beside a loose one, and the errors."""
    files: list[File] = []
    neighbours: dict[Parts, File] = {}
    errors = []
    for pattern in patterns:
        if not (paths := _expand(pattern)):
            errors.append(f"{_legible(pattern)}: no such notebook, folder or zip")
        for path in paths:
            found = list(_on_disk(path))
            is_loose = not os.path.isdir(path) and path.suffix.lower() != ".zip"
            if not any(file.is_work for file in found):
                errors.append(f"{_legible(path)} holds no notebook (.ipynb)")
            elif not is_loose and found[0].name == _legible(path):  # it could not be opened
                errors.append(found[0].fault)
            else:
                seen = {file.parts for file in files}  # a folder and a file in it may be named
                files += [file for file in found if file.parts not in seen]
                if is_loose:
                    neighbours |= {file.parts: file for file in _neighbours(path, _code(found[0]))}
    seen = {file.parts for file in files}
    return files, [file for file in neighbours.values() if file.parts not in seen], errors


def _without_course_extras(files: Sequence[File], known: Sequence[Edition]) -> list[File]:
    """Leave out the solutions, the paper's notebooks and the glossary of a returned course."""
    chapters = {edition.name for edition in known}
    courses = {file.parts[:-1] for file in files if file.parts[-1] in chapters}
    names = "solutions", "paper", installation.GLOSSARY
    extras = {(*course, name) for course in courses for name in names}
    return [file for file in files if extras.isdisjoint([file.parts, file.parts[:-1]])]


def _of_chapter(work: Sequence[File], chapter: int) -> list[File]:
    """Keep this chapter's notebooks. A student who has none keeps one other, and so a row."""

    def fits(file: File) -> bool:
        cells = file.notebook.cells if file.notebook else []
        ids = (id for cell in cells for id in notebook.self_checks(cell))
        return file.chapter == chapter or any(id.startswith(f"{chapter}.") for id in ids)

    kept = set()
    for own in grouped((file for file in work if file.notebook), lambda file: file.student):
        kept.update(list(filter(fits, own)) or own[:1])
    return [file for file in work if file in kept or file.fault]


def _latest_attempts(work: Sequence[File]) -> list[File]:
    """Drop what a student has handed in again since, and note it on the rest."""
    earlier = set()
    for attempts in grouped(work, lambda file: (file.student, file.chapter)):
        if len(attempts) == 1 or attempts[0].chapter is None:
            continue
        times = {file.time for file in attempts if file.time}
        if len(times) > 1 and all(file.time for file in attempts):
            earlier |= {file for file in attempts if file.time != max(times)}
            note = f"The latest of {len(times)} attempts, from {max(times):%Y-%m-%d %H:%M}."
        else:
            note = f"One of {len(attempts)} notebooks for this chapter."
        for file in attempts:
            file.notes.append(note)
    return [file for file in work if file not in earlier]


def _beside(file: File, everything: Sequence[File]) -> dict[str, Callable[[], bytes]]:
    """Return the files in and below the notebook's folder that are not somebody else's."""
    folder, code = file.own_path[:-1], _code(file)
    depth = len(folder)
    inside = [each for each in everything if each.own_path[:-1][:depth] == folder]
    foreign = {f.own_path[depth] for f in inside if f.is_work and f.student != file.student}
    # Of several attempts, the notebook's own counts, and otherwise the latest.
    inside.sort(key=lambda other: (other.time == file.time, str(other.time)))
    found = {}
    for other in inside:
        name = "/".join(other.own_path[depth:])
        # Canvas calls the second upload of gains.py gains-1.py.
        first_name = re.sub(r"-\d+(?=\.\w+$)", "", name) if file.id else name
        needed = name.endswith(".py") or "/" in name or name in code or first_name in code
        is_own = not other.is_work and other.own_path[depth] not in foreign
        if is_own and (needed or not file.is_loose):
            found[name] = other.read
            found.setdefault(first_name, other.read)
    return found


def find(paths: Sequence[Path], known: Sequence[Edition], chapter: int | None = None) -> Found:
    """Read all that was handed in. One bad file never holds up the class."""
    files, neighbours, errors = _collect(paths)
    files = _without_course_extras(files, known)
    work = [file for file in files if file.is_work]
    for file in work:
        if file.notebook:
            copy = editions.describe(file.parts[-1], file.notebook)
            file.chapter = editions.chapter_of(copy, [], known)
    students.identify(files + neighbours)

    joined = grouped((file for file in work if file.doubtful), lambda file: file.student)
    for own in joined:
        for file in own:
            others = ", ".join(other.name for other in own if other is not file)
            file.notes.append(f"Taken to be by the same student as {others}.")

    wanted = work if chapter is None else _of_chapter(work, chapter)
    submissions = _latest_attempts(wanted)
    for file in submissions:
        file.beside = _beside(file, files + neighbours)
    for twins in grouped(submissions, lambda file: file.name):  # a zip may hold one name twice
        for number, file in enumerate(twins[1:], 2):
            file.name += f" ({number})"

    # A name such as "section 1/ann" shows that "section 1" is nobody.
    working = {name for file in work for name in (file.student, file.student.partition("/")[0])}
    absent = {file.student for file in files if file.student} - working
    other_chapters = [file for file in work if file not in wanted]
    return Found(submissions, errors, sorted(absent), other_chapters, joined)
