"""A notebook's marks, from a fresh run of it, and what its instructor should look at."""

import ast
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from nbformat import NotebookNode

from adrc_kit.course import installation, notebook
from adrc_kit.course.runner import Run
from adrc_kit.exercises import EXERCISES
from adrc_kit.grading import editions, tampering
from adrc_kit.grading.editions import Edition
from adrc_kit.grading.students import File
from adrc_kit.output import count

_LONGEST_MESSAGE = 2000
_LONGEST_QUOTE = 120
_MADE_IN_THE_CALL = (ast.Lambda, ast.Call, ast.Attribute)


class Answer(NamedTuple):
    id: str
    title: str
    passed: bool
    message: str
    judged: bool = False
    doubt: str = ""
    code: str = ""
    pictures: Sequence[str] = ()  # PNGs in base64


class Mark(NamedTuple):
    student: str
    file: str
    chapter: int | None = None
    answers: Sequence[Answer] = ()
    notes: Sequence[str] = ()  # for the instructor alone
    errors: Sequence[str] = ()
    id: str = ""  # the platform's number or user name for the student
    late: bool = False

    @property
    def passed(self) -> int:
        return sum(answer.passed for answer in self.answers)

    @property
    def complete(self) -> bool:
        return bool(self.answers) and all(a.passed and not a.doubt for a in self.answers)


def chapter_number(id: str) -> int:
    return int(id.partition(".")[0])


def blank(file: File) -> Mark:
    """Return a file's mark before its run, which is all that an unreadable file gets."""
    notes = [f"Not graded: {file.fault}."] if file.fault else file.notes
    return Mark(file.student, file.name, notes=notes, id=file.id, late=file.late)


def _results(run: Run) -> Iterator[tuple[dict[str, Any], int]]:
    """Yield each self-check's record, which a student may have made up, and its cell's index."""
    for record, index in run.heard:
        if record.get("kind") == "exercise" and record.get("id") in list(EXERCISES):
            yield record, index


def _answer(id: str, run: Run) -> Answer:
    """Report a pass, by the kit's own judge if possible. If none passed, report the last try."""
    title, cells = EXERCISES[id].title, run.notebook.cells
    attempts = [(record, index) for record, index in _results(run) if record["id"] == id]
    if not attempts:
        code = next((cell.source for cell in cells if id in notebook.self_checks(cell)), "")
        return Answer(id, title, False, "Its self-check did not run.", code=code)

    def merit(attempt: tuple[dict[str, Any], int]) -> tuple[bool, bool, bool]:
        record = attempt[0]
        tried = record.get("status") != "not attempted"
        return record.get("passed") is True, record.get("doubt") == "", tried

    record, index = max(reversed(attempts), key=merit)
    pictures, ours = [], False
    for output in cells[index].outputs:  # a self-check's picture follows its record
        if records := output.get("metadata", {}).get("adrc_kit"):
            ours = records == [record]
        elif ours and "image/png" in output.get("data", {}):
            pictures.append(output.data["image/png"])
    message = str(record.get("message", ""))[:_LONGEST_MESSAGE]
    passed, doubt = record.get("passed") is True, str(record.get("doubt", tampering.FOREIGN))
    return Answer(id, title, passed, message, True, doubt, cells[index].source, pictures[:1])


def _changes(copy: Edition, edition: Edition, file: str) -> list[str]:
    """Note changes to the lesson's code. Added cells, prose and layout do not count."""
    if edition.is_solution:
        own = Path(file).resolve().parent == installation.COURSE / "solutions"
        return [] if own else ["This is a copy of the course's worked solution."]
    missing = set(edition.lesson) - copy.features
    notes = ["The set-up cell was changed or deleted."] if missing & set(edition.lesson[:1]) else []
    lesson = [cell for cell in edition.lesson[1:] if cell not in edition.invited]
    if gone := sum(cell in missing for cell in lesson):
        cells = count(len(lesson), "code cell")
        notes.append(f"{gone} of the lesson's {cells} changed or deleted.")
    return notes


def _doubts(answers: Sequence[Answer], copy: Edition, run: Run) -> list[str]:
    """Note each self-check that gave no result, or one that the kit's judge did not give."""
    stopped = {id for problem in run.problems for id in notebook.self_checks(problem.cell)}
    by_fault: dict[str, list[str]] = {}
    for answer in answers:
        if answer.judged:
            fault = answer.doubt and f"the result {answer.doubt}"
        elif answer.id not in copy.exercises:
            fault = "deleted"
        else:
            fault = "did not run" if answer.id in stopped else "changed, and gave no result"
        by_fault.setdefault(fault, []).append(answer.id)
    return [f"Self-check {', '.join(ids)}: {fault}." for fault, ids in by_fault.items() if fault]


def _names(node: ast.AST, context: type[ast.expr_context]) -> set[str]:
    names = (each for each in ast.walk(node) if isinstance(each, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, context)}


def _unused_stubs(cell: NotebookNode, used: set[str]) -> list[str]:
    names = set()
    for stub in notebook.stubs(cell):
        if isinstance(stub, ast.FunctionDef | ast.ClassDef):
            names.add(stub.name)
        else:
            names |= _names(stub, ast.Store)
    return sorted(names - used)


def _substitutes(answers: Sequence[Answer], run: Run, known: Sequence[Edition]) -> Iterator[str]:
    """Note each pass for which `grade` was handed something other than the filled-in stub."""
    released = {call for edition in known for call in edition.calls}
    cells = [cell for cell, _ in notebook.code_cells(run.notebook)]
    used = {name for cell in cells for name in _names(notebook.syntax_tree(cell.source), ast.Load)}
    unused = {
        id: name
        for cell in cells
        for id in notebook.self_checks(cell)
        for name in _unused_stubs(cell, used)
    }
    for answer in answers:
        for id, call, fingerprint in editions.self_check_calls(answer.code):
            if id != answer.id or not answer.passed or fingerprint in released:
                continue
            # An answer under another name is the student's own; one made in the call may not be.
            _, *inside = ast.walk(call)
            if id in unused or any(isinstance(node, _MADE_IN_THE_CALL) for node in inside):
                stub = f", and the stub {unused[id]} is unused" if id in unused else ""
                yield f"Self-check {id}: changed to `{ast.unparse(call)[:_LONGEST_QUOTE]}`{stub}."
                break


def mark(file: File, run: Run, known: Sequence[Edition], chapter: int | None = None) -> Mark:
    """Mark a run by the exercises of its own edition of its chapter, or of the chapter given."""
    records = [record for record, _ in _results(run)]
    passed = {record["id"] for record in records if record.get("passed") is True}
    copy = editions.describe(Path(run.name).name, run.notebook)
    apparent = editions.chapter_of(copy, (record["id"] for record in records), known)
    chapter = apparent if chapter is None else chapter
    errors = [str(problem)[:_LONGEST_MESSAGE] for problem in run.problems]
    unmarked = blank(file)._replace(chapter=chapter, errors=errors)
    ids = [id for id in EXERCISES if chapter_number(id) == chapter]
    if chapter is None or not ids:
        return unmarked._replace(notes=["No exercise of the course found.", *file.notes])

    edition = editions.closest(copy, chapter, known)
    # A pass from another edition counts too, unless this one has replaced that exercise.
    extra = {id for id in passed if EXERCISES[id].successor not in edition.exercises}
    answers = [_answer(id, run) for id in ids if id in edition.exercises or id in extra]
    if apparent in (chapter, None) or any(answer.judged for answer in answers):
        notes = _changes(copy, edition, run.name) + _doubts(answers, copy, run)
        notes += _substitutes(answers, run, known)
    else:
        notes = [f"This looks like chapter {apparent}, not {chapter}."]
    if apparent == chapter and (others := [id for id in EXERCISES if id in passed - set(ids)]):
        notes.append(f"Also passes {', '.join(others)}, which another --chapter would count.")
    return unmarked._replace(answers=answers, notes=notes + file.notes)
