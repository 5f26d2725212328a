"""``adrc-kit grade``: run students' notebooks and mark their exercises."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from adrc_kit import output
from adrc_kit.cli import console
from adrc_kit.course import installation
from adrc_kit.course.runner import Run, run_all
from adrc_kit.exercises import EXERCISES
from adrc_kit.grading import editions, feedback, marks, submissions, tampering
from adrc_kit.grading.editions import Edition
from adrc_kit.grading.gradebook import Gradebook
from adrc_kit.grading.marks import Mark
from adrc_kit.grading.students import File
from adrc_kit.output import count, printable


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    chapters = sorted({marks.chapter_number(id) for id in EXERCISES})
    add("paths", nargs="+", type=Path, metavar="PATH", help="a notebook, pattern, folder or zip")
    add("--chapter", type=int, choices=chapters, metavar="N", help="mark this chapter only")
    add("--csv", type=Path, metavar="FILE", help="add a row of marks for each notebook")
    add("--out", type=Path, metavar="DIR", help="write a page of feedback for each student")
    console.add_run_options(parser)
    parser.epilog = "This runs the students' code with your rights. It is no sandbox."


def _report(mark: Mark) -> list[str]:
    if not mark.answers:
        lines = [f"{printable(mark.file)}: no exercise of the course found"]
    else:
        lines = [f"{printable(mark.file)}: {mark.passed} of {len(mark.answers)} passed"]
    for answer in mark.answers:
        lines += [f"  {'passed' if answer.passed else 'not passed':10}  {answer.id} {answer.title}"]
        lines += [] if answer.passed else [f"{'':14}{printable(answer.message)}"]
    lines += [f"  {'error':10}  {printable(error)}" for error in mark.errors]
    lines += [f"  {'note':10}  {printable(note)}" for note in mark.notes if mark.answers]
    return lines


class _Results:
    """Saves each mark as it comes, so that an interruption loses none."""

    def __init__(self, files: Sequence[File], table: Path | None, out: Path | None) -> None:
        self.order = [file.name for file in files]
        self.gradebook = Gradebook(table, self.order) if table else None
        self.out = out
        if out:
            output.make_folder(out, "--out")
        self.marks = [marks.blank(file) for file in files if file.fault]
        self.unsaved_rows = list(self.marks)
        self.unsaved_pages = {mark.student for mark in self.marks}
        self.warned = False

    def add(self, mark: Mark) -> None:
        self.marks = sorted([*self.marks, mark], key=lambda each: self.order.index(each.file))
        self.unsaved_rows.append(mark)
        self.unsaved_pages.add(mark.student)
        try:
            self.save()
        except (OSError, ValueError) as error:  # Excel locks a file that it has open, on Windows
            if not self.warned:
                console.warning(f"could not save ({error}); if the file is open, close it")
            self.warned = True

    def save(self) -> None:
        for student in sorted(self.unsaved_pages):
            own = [mark for mark in self.marks if mark.student == student]
            if self.out and (pages := feedback.write(self.out, own)):
                kept, new = map(printable, pages)
                console.warning(f"kept {kept}, which may hold other work; the new page is {new}")
            self.unsaved_pages.remove(student)
        if self.gradebook and self.unsaved_rows:
            for mark, earlier in self.gradebook.add(self.unsaved_rows):
                console.note(printable(f"{mark.student}: {mark.file} takes the row of {earlier}"))
        self.unsaved_rows.clear()


def _closing(done: Sequence[Mark], total: int, options: Namespace) -> str:
    text = f"{len(done)} of {count(total, 'notebook')} done: "
    text += f"{sum(mark.complete for mark in done)} with full marks, "
    text += f"{sum(bool(mark.notes or mark.errors) for mark in done)} with notes."
    places = [str(place) for place in (options.csv, options.out) if place]
    return text + (f" See {' and '.join(places)}." if places else "")


def _mark(files: Sequence[File], known: Sequence[Edition], options: Namespace) -> list[Mark]:
    results = _Results(files, options.csv, options.out)
    notebooks = {file.name: file.notebook for file in files if file.notebook}
    if not notebooks:
        results.save()
        return results.marks
    by_name = {file.name: file for file in files}
    show_progress = console.progress(len(notebooks), options.jobs)

    def finished(run: Run, seconds: float) -> None:
        mark = marks.mark(by_name[run.name], run, known, options.chapter)
        results.add(mark)
        show_progress(run, seconds)
        lines = _report(mark)
        print(*(lines[:1] if options.csv else lines), sep="\n", flush=True)

    try:
        run_all(
            notebooks,
            jobs=options.jobs,
            timeout=options.timeout,
            sliders=False,
            finished=finished,
            prelude=tampering.PRELUDE,
            files={file.name: file.beside for file in files},
        )
    finally:
        if any(mark.file in notebooks for mark in results.marks):
            results.save()
            console.note(_closing(results.marks, len(files), options))
    return results.marks


def run(options: Namespace) -> int:
    console.redirect_as_utf8()
    installation.require_course()
    known = editions.known()
    found = submissions.find(options.paths, known, options.chapter)
    files, errors, empty_handed, left_out, joined = found
    errors += [file.fault for file in files if file.fault]
    for error in errors:
        console.error(printable(error))
    if empty_handed:
        console.warning(f"files but no notebook from: {printable(', '.join(empty_handed))}")
    for own in joined:
        console.warning(
            f"these count as the work of one student, {printable(own[0].student)}: "
            f"{', '.join(printable(file.name) for file in own)}. If they are not, give each "
            "student a folder, or they will share their marks and their feedback"
        )
    if left_out:
        console.note(f"Left out {count(len(left_out), 'notebook')} of other chapters.")
    if not files:
        return 2
    done = _mark(files, known, options)
    return 2 if errors else 0 if all(mark.complete for mark in done) else 1
