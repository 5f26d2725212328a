"""Marks and notes for copies of every edition. Records stand in for the runs of tests/cli."""

import json

import nbformat
import pytest

from adrc_kit.course import installation, notebook
from adrc_kit.course.runner import Problem, Run
from adrc_kit.exercises import EXERCISES
from adrc_kit.grading import editions, marks
from adrc_kit.grading.students import File
from tools import editions as tool

RELEASES = json.loads(tool.STORE.read_bytes())
COPIES = [("today", path.name) for path in installation.chapters()] + [
    (commit, name) for commit in RELEASES for name in RELEASES[commit] if "/" not in name
]
SECOND = "02_discrete_observer.ipynb"
ZOE = File("work.ipynb", student="zoe")


@pytest.fixture(scope="module")
def known():
    return editions.known()


@pytest.fixture
def copy_of(program):
    def read(name, commit="today"):
        if commit == "today":
            return notebook.parse(installation.present()[name], name)
        program("git")
        content = installation.committed(name, commit) or pytest.skip("needs the Git history")
        return notebook.parse(content, name)

    return read


def run_of(book, *more, name="work.ipynb"):
    """As if each self-check had passed, and then these (id, passed) had followed."""
    results = [(id, True) for cell in book.cells for id in notebook.self_checks(cell)] + list(more)
    record = {"kind": "exercise", "message": "", "doubt": ""}
    code = next(i for i, cell in enumerate(book.cells) if cell.cell_type == "code")
    return Run(name, book, [], [(record | {"id": id, "passed": ok}, code) for id, ok in results])


@pytest.mark.parametrize(("commit", "name"), [copy for copy in COPIES if copy[1][:2] != "00"])
def test_a_solved_copy_has_full_marks_and_no_note(known, copy_of, commit, name):
    book = copy_of(name, commit)
    ids = [id for cell in book.cells for id in notebook.self_checks(cell)]
    for cell, own in notebook.code_cells(book):
        checks = "".join(f"\ngrade('{id}', mine)" for id in notebook.self_checks(cell))
        cell.source = f"mine = 1{checks}" if own else f"# my note\n{cell.source}\n\n"
    book.cells.insert(3, nbformat.v4.new_code_cell("print('trying things')"))
    mark = marks.mark(ZOE, run_of(book), known)
    assert (mark.chapter, mark.passed, mark.notes) == (int(name[:2]), len(set(ids)), [])
    assert mark.complete


@pytest.mark.parametrize("commit", RELEASES)
def test_the_stored_fingerprints_are_those_of_the_release(copy_of, commit):
    copy_of(SECOND, commit)
    assert tool.release(commit) == RELEASES[commit]


def test_an_exercise_counts_only_in_the_editions_that_have_it(copy_of, monkeypatch):
    old, new = copy_of(SECOND), copy_of(SECOND)
    task = nbformat.v4.new_markdown_cell("**2.99** A new task.")
    new.cells += [task, nbformat.v4.new_code_cell("grade('2.99', None)")]
    monkeypatch.setitem(EXERCISES, "2.99", EXERCISES["2.1"])
    both = [editions.describe(SECOND, book) for book in (new, old)]
    assert marks.mark(ZOE, run_of(old, ("2.99", False)), both).complete
    new.cells.pop()
    shirked = marks.mark(ZOE, run_of(new), both)
    assert (shirked.complete, shirked.notes) == (False, ["Self-check 2.99: deleted."])


def test_a_copy_that_was_cut_down_to_what_two_editions_share_is_the_newer(make_notebook):
    shared = "# Title", "import a", "grade('1.1', a)"
    old = make_notebook(*shared, "old = 1", "old = 2")
    new = make_notebook(*shared, "new = 1", "new = 2", "new = 3", "grade('1.2', b)")
    both = [editions.describe("01_a.ipynb", book) for book in (new, old)]
    assert editions.closest(editions.describe("a", make_notebook(*shared)), 1, both) is both[0]
    assert editions.closest(editions.describe("a", old), 1, both) is both[1]


def test_a_clones_edited_chapter_is_newer_than_its_committed_one(make_notebook, monkeypatch):
    old, new = (nbformat.writes(make_notebook("1", f"grade('1.{n}', a)")).encode() for n in (1, 2))
    monkeypatch.setattr(installation, "present", lambda: {"01_a.ipynb": new})
    monkeypatch.setattr(installation, "before_edits", lambda: {"01_a.ipynb": old})
    copy = editions.describe("a", make_notebook("1"))
    assert editions.closest(copy, 1, editions.known()).exercises == ["1.2"]


def test_a_stray_check_and_a_later_attempt_cost_nothing(known, copy_of):
    mark = marks.mark(ZOE, run_of(copy_of(SECOND), ("1.1", False), ("2.3", False)), known)
    assert (mark.chapter, mark.complete, mark.notes) == (2, True, [])


def test_changed_and_deleted_course_cells_are_noted(known, copy_of):
    book = copy_of(SECOND)
    set_up, first, second, *_ = (cell for cell, _ in notebook.code_cells(book))
    set_up.source += "\nx = '#'; patch()"
    first.source += "\nextra = 1"
    book.cells.remove(second)
    set_up_note, lesson_note = marks.mark(ZOE, run_of(book), known).notes
    assert "set-up cell was changed" in set_up_note
    assert lesson_note.startswith("2 of the lesson's")


def test_the_worked_solution_is_recognised(known, copy_of):
    mark = marks.mark(ZOE, run_of(copy_of(f"solutions/{SECOND}")), known)
    assert mark.complete
    assert mark.notes == ["This is a copy of the course's worked solution."]


def test_the_content_outweighs_the_name_and_the_option_outweighs_both(known, copy_of):
    run = run_of(copy_of(SECOND), name="01_continuous_adrc.ipynb")
    assert marks.mark(ZOE, run, known).chapter == 2
    forced = marks.mark(ZOE, run, known, chapter=3)
    assert (forced.chapter, forced.passed) == (3, 0)
    assert forced.notes == ["This looks like chapter 2, not 3."]


STUB = "def gains(n):\n    return None\n\n"
SOLVED = "def gains(n):\n    best = None\n    return n\n\n"


@pytest.mark.parametrize(
    ("cell", "note"),
    [
        (SOLVED + "grade('1.2', gains)", None),
        ("def own(n):\n    return n\n\ngrade('1.2', own)", None),
        (SOLVED + "both = gains, 1\ngrade('1.2', both)", None),
        (
            STUB + "grade('1.2', lambda n: adrc.gains(n))",
            "changed to `grade('1.2', lambda n: adrc.gains(n))`, and the stub gains is unused.",
        ),
        (
            STUB + "other = adrc.gains\ngrade('1.2', other)",
            "changed to `grade('1.2', other)`, and the stub gains is unused.",
        ),
        (
            "def gains(n):\n    k, l = None, None\n    return k, l\n\ngrade('1.2', other)",
            "changed to `grade('1.2', other)`, and the stub gains is unused.",
        ),
        ("grade('1.2', adrc.gains)", "changed to `grade('1.2', adrc.gains)`."),
    ],
)
def test_an_answer_that_bypasses_the_stub_is_noted(make_notebook, cell, note):
    course = [editions.describe("01_a.ipynb", make_notebook("1", STUB + "grade('1.2', gains)"))]
    run = run_of(make_notebook("1", cell))
    run = run._replace(heard=[(fields, 1) for fields, _ in run.heard])
    assert marks.mark(ZOE, run, course).notes == ([f"Self-check 1.2: {note}"] if note else [])


def test_only_an_error_in_its_own_cell_explains_a_missing_result(make_notebook):
    book = make_notebook("1 / 0", "grade = print\ngrade('1.1', a)", "1 / 0\ngrade('1.2', b)")
    run = Run("a.ipynb", book, [Problem(book.cells[i], "ZeroDivisionError") for i in (0, 2)])
    assert marks.mark(ZOE, run, [editions.describe("01_a.ipynb", book)]).notes == [
        "Self-check 1.1: changed, and gave no result.",
        "Self-check 1.2: did not run.",
    ]


def test_a_cell_that_the_lesson_asks_to_change_is_not_noted(make_notebook):
    book = make_notebook("import a", "x = 1", "# T\n## Your turn", "y = 1", "# T\n## More", "z = 1")
    book.cells.append(nbformat.v4.new_code_cell("grade('1.1', a)"))
    book.cells.insert(6, nbformat.v4.new_code_cell(STUB))
    book.cells[1].metadata.tags = ["your-turn"]
    course = [editions.describe("01_a.ipynb", book)]
    book.cells[1].source, book.cells[3].source = "x = 2", "y = 2"
    book.cells[6].source = SOLVED
    assert marks.mark(ZOE, run_of(book), course).notes == []
    book.cells[5].source = "z = 2"
    assert marks.mark(ZOE, run_of(book), course).notes[0].startswith("1 of the lesson's")


@pytest.mark.parametrize(
    ("commit", "setting"),
    [("91c09f2", "dead_time=3,"), ("bf046f1", "limits = adrc.Limiter(low=0,")],
)
def test_ones_own_plant_in_a_released_chapter_11_is_not_noted(known, copy_of, commit, setting):
    book = copy_of("11_your_own_plant.ipynb", commit)
    *_, cell = (cell for cell in book.cells if setting in cell.source)
    cell.source = cell.source.replace(setting, f"{setting[:-1]}+1,")
    assert marks.mark(ZOE, run_of(book), known).notes == []


def test_a_real_try_is_reported_before_a_later_stub(make_notebook):
    book = make_notebook("grade('1.1', a)")
    tries = [("failed", "Not attempted, you think?"), ("not attempted", "Blank.")]
    record = {"kind": "exercise", "id": "1.1", "passed": False, "doubt": ""}
    run = Run("a", book, [], [(record | {"status": s, "message": m}, 0) for s, m in tries])
    (answer,) = marks.mark(ZOE, run, [editions.describe("01_a.ipynb", book)]).answers
    assert answer.message == tries[0][1]
