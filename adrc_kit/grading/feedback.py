"""A page of feedback for each student, which stands alone and says nothing of the others.

A page gains a section for each chapter that is marked. Once somebody has edited it, it is never
written again, and newer feedback goes to a page beside it.
"""

import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from adrc_kit import output
from adrc_kit.grading.editions import digest
from adrc_kit.grading.marks import Mark
from adrc_kit.grading.students import grouped
from adrc_kit.output import printable

_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")  # no file's name on Windows
_LONGEST_STEM = 150  # bytes; file systems allow 255, and the draft's name is longer
_SECTION = re.compile(r'<section data-chapter="(\d+)" data-marks="\w+">.*?</section>', re.DOTALL)
_UNKNOWN_CHAPTER = 1000  # the section for files that could not be marked comes last


def _stem(student: str) -> str:
    stem = re.sub(r'[<>:"/\\|?*]', "_", printable(student))
    try:
        os.fsencode(stem)
    except UnicodeError:
        stem = quote(stem, safe=" ")
    stem = stem.encode()[:_LONGEST_STEM].decode("utf-8", "ignore").strip(". ")
    return f"_{stem}" if not stem or _DEVICES.match(stem) else stem


def _free_page(folder: Path, mark: Mark, stem: str) -> Path:
    taken = {name.casefold() for name in os.listdir(folder)}  # as Windows and macOS see it
    with_id = [_stem(f"{stem} ({mark.id})")] if mark.id not in ("", stem) else []
    numbered = (f"{stem}_{number}" for number in itertools.count(2))
    stems = itertools.chain([_stem(mark.student)], with_id, numbered)
    return next(folder / f"{each}.html" for each in stems if f"{each}.html".casefold() not in taken)


def _pages_of(owner: str, folder: Path, stem: str) -> dict[Path, str]:
    """Return a student's pages with their text. Each has the owner's fingerprint in its heading."""
    similar = (page for page in sorted(folder.glob("*.html")) if page.name.startswith(stem))
    texts = {page: page.read_text("utf-8", "replace") for page in similar if page.is_file()}
    return {page: text for page, text in texts.items() if f'data-student="{owner}"' in text}


def write(folder: Path, marks: Sequence[Mark]) -> tuple[Path, Path] | None:
    """Add one student's marks to their page, without the notes, which are the instructor's.

    If a new page had to go beside one that is in the way, return that one and the new one.
    """
    first = marks[0]
    name = first.student.removesuffix(f" ({first.id})")
    stem, owner = _stem(name), digest(f"{name!r} {first.id!r}".encode().hex())
    own = _pages_of(owner, folder, stem)
    unedited = [page for page in own if not page.is_symlink() and output.is_sealed(page, "grade")]

    sections: dict[int, dict[str, Any]] = {}
    for same in grouped(marks, lambda mark: mark.chapter):
        chapter = _UNKNOWN_CHAPTER if same[0].chapter is None else same[0].chapter
        version = digest(repr([(mark.answers, mark.errors) for mark in same]))
        sections[chapter] = {"marks": same, "version": version}
    if unedited:
        for old in _SECTION.finditer(own[unedited[0]]):
            if int(old[1]) != _UNKNOWN_CHAPTER:
                sections.setdefault(int(old[1]), {"html": old[0]})
    elif any(all(each["version"] in text for each in sections.values()) for text in own.values()):
        return None  # the edited page says all this already

    page = unedited[0] if unedited else _free_page(folder, first, stem)
    html = output.render(
        "grading/feedback.html",
        seal=output.blank_seal("grade"),
        student=first.student,
        owner=owner,
        sections=sorted(sections.items()),
        file_name=lambda mark: Path(mark.file).name,
    )
    output.replace(page, output.sealed(re.sub(r"\r\n?", "\n", html), "grade"))
    in_the_way = next(iter(own), folder / f"{_stem(first.student)}.html")
    return None if unedited or page == in_the_way else (in_the_way, page)
