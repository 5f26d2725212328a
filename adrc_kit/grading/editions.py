"""Every edition of a chapter that a student may hold, and which one a notebook is a copy of.

Today's are read from the course. Earlier releases are in editions.json, which tools/editions.py
writes; it holds fingerprints of their cells, and no text.
"""

import ast
import contextlib
import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from nbformat import NotebookNode

from adrc_kit.course import installation, notebook

_CHANCE = 2  # cells that an unrelated notebook may share with a chapter, such as a bare heading
_NEARLY_WHOLE = 0.75  # of an edition's cells; a student fills in at most about one in eight
_INVITING_TAG = "your-turn"
_INVITING_HEADING = "Your "  # as in "Your turn" and "Your log"


class Edition(NamedTuple):
    name: str  # within the course, such as solutions/02_discrete_observer.ipynb
    title: str  # this and the cells below are fingerprints
    exercises: list[str]
    lesson: list[str]  # the code that is not the student's to fill in; first the set-up cell
    rest: list[str]  # prose and stubs, which only help to tell editions apart
    invited: Sequence[str] = ()  # lesson cells that the text asks the student to change
    calls: Sequence[str] = ()  # the self-checks' own lines

    @property
    def chapter(self) -> int:
        return int(PurePosixPath(self.name).name[:2])

    @property
    def is_solution(self) -> bool:
        return self.name.startswith("solutions/")

    @property
    def features(self) -> set[str]:
        return {self.title, *self.exercises, *self.lesson, *self.rest}


def _outline(node: Any) -> Any:
    """Like `ast.dump`, but the same in every version of Python: empty fields are left out."""
    if isinstance(node, ast.Constant):
        return ascii(node.value) if node.value != "" else ""
    if isinstance(node, ast.AST):
        fields = ((name, _outline(value)) for name, value in ast.iter_fields(node))
        return [type(node).__name__, *(field for field in fields if field[1])]
    return [part for part in map(_outline, node) if part] if isinstance(node, list) else node


def digest(text: str) -> str:
    return hashlib.sha256(ascii("".join(text.split())).encode()).hexdigest()[:10]


def _code_digest(node: ast.AST) -> str:
    try:
        return digest(ascii(_outline(node)))
    except RecursionError:
        return ""


def fingerprint(cell: NotebookNode) -> str:
    """The same for two cells that differ only in layout or, for code, in comments and quotes."""
    tree = notebook.syntax_tree(cell.source) if cell.cell_type == "code" else None
    return _code_digest(tree) if tree and tree.body else digest(cell.source)


def _title(book: NotebookNode) -> str:
    prose = (cell.source for cell in book.cells if cell.cell_type == "markdown")
    lines = (line for source in prose for line in source.splitlines())
    return next((line.strip() for line in lines if line.startswith("# ")), "")


def self_check_calls(source: str) -> Iterator[tuple[str, ast.Call, str]]:
    """Yield each call of `grade` in some code: its exercise's id, itself and its fingerprint."""
    for node in ast.walk(notebook.syntax_tree(source)):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "grade":
            given = [*node.args, *(keyword.value for keyword in node.keywords)]
            if given and isinstance(given[0], ast.Constant):
                yield str(given[0].value), node, _code_digest(node)


def _invited(book: NotebookNode) -> Iterator[NotebookNode]:
    """Yield the code cells that hold a stub, or whose tag or heading asks for a change."""
    inviting = False
    for cell in book.cells:
        if cell.cell_type == "code":
            if inviting or _INVITING_TAG in cell.metadata.get("tags", []) or notebook.stubs(cell):
                yield cell
        elif headings := re.findall(r"^##+ +(.*)", cell.source, re.MULTILINE):
            inviting = headings[-1].startswith(_INVITING_HEADING)


def describe(name: str, book: NotebookNode) -> Edition:
    lesson = [fingerprint(cell) for cell, own in notebook.code_cells(book) if not own]
    exercises = [id for cell in book.cells for id in notebook.self_checks(cell)]
    rest = [each for each in map(fingerprint, book.cells) if each not in lesson]
    title = digest(f"title {_title(book)}")
    invited = [fingerprint(cell) for cell in _invited(book)]
    checks = (cell for cell in book.cells if notebook.self_checks(cell))
    calls = [each for cell in checks for _, _, each in self_check_calls(cell.source)]
    return Edition(name, title, list(dict.fromkeys(exercises)), lesson, rest, invited, calls)


def known() -> list[Edition]:
    """All editions, the newest first."""
    found = []
    for name, content in [*installation.present().items(), *installation.before_edits().items()]:
        if name.startswith("paper/") or name == installation.GLOSSARY:  # nothing to mark
            continue
        with contextlib.suppress(ValueError):  # a clone's own copy may be in mid-merge
            found.append(describe(name, notebook.parse(content, name)))
    releases = json.loads(resources.files(__package__).joinpath("editions.json").read_bytes())
    for release in reversed(releases.values()):
        for name, (title, *lists) in release.items():
            found.append(Edition(name, title, *map(str.split, lists)))
    return found


def chapter_of(copy: Edition, judged: Iterable[str], editions: Sequence[Edition]) -> int | None:
    """Return the chapter that shares the most cells with a notebook, or else the one it names."""
    features = copy.features | set(judged)

    def evidence(edition: Edition) -> tuple[int, bool]:
        shared = features & edition.features
        telling = len(shared) > _CHANCE or shared & {edition.title, *edition.exercises}
        return len(shared) if telling else 0, PurePosixPath(edition.name).stem in copy.name

    best = max(editions, key=evidence)
    return best.chapter if any(evidence(best)) else None


def closest(copy: Edition, chapter: int, editions: Sequence[Edition]) -> Edition:
    """Return the edition of this chapter that shares the most cells with the copy.

    In a tie the newest counts, unless the copy is nearly whole: then it lacks the cells of a
    longer edition because it never had them, and not because its student deleted them.
    """
    features = copy.features

    def likeness(edition: Edition) -> tuple[int, float]:
        shared = features & edition.features
        if edition.is_solution and len(shared & set(edition.rest)) <= len(edition.rest) / 2:
            return -1, 0.0  # a solution shares its set-up and its self-checks with the lesson
        share = len(shared) / len(edition.features)
        return len(shared - {edition.title}), share if share >= _NEARLY_WHOLE else 0.0

    return max((each for each in editions if each.chapter == chapter), key=likeness)
