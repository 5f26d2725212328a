"""In a clone, work stays out of Git's way, and an instructor's answers stay out of the handout."""

import shutil
import subprocess

import nbformat
import pytest

from adrc_kit.course import copies

NAME = "00_start_here.ipynb"
PREPARE = "adrc_kit.prepare"


@pytest.fixture
def clone(checkout, make_notebook, program):
    def git(*arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        command = [program("git"), *identity, "-c", "commit.gpgsign=false", *arguments]
        return subprocess.check_output(command, cwd=checkout.root, text=True)

    def write(answer):
        stub = f"gain = {answer}\ngrade('1.1', gain)"
        return checkout.add(NAME, make_notebook("# Title\n## Exercises", stub)).read_bytes()

    checkout.git, checkout.write, checkout.stub = git, write, write(None)
    (checkout.root / "adrc_kit" / "prepare.py").write_text(
        "from adrc_kit.cli import lab\nprint(lab.prepare(None))"
    )
    git("init", "-q")
    git("add", "notebooks")
    git("commit", "-qm", "The course")
    return checkout


def hand_out(clone, *flags):
    status, _, err = clone.run("adrc_kit", "course", "handout", "--no-solutions", *flags)
    path = clone.root / "handout" / NAME
    return status, path.read_bytes() if path.exists() else None, err


def test_the_handout_is_the_committed_course_unless_edits_are_asked_for(clone):
    solved = clone.write(42)
    status, given, err = hand_out(clone)
    assert (status, given) == (0, clone.stub)
    assert "--as-edited" in err
    assert hand_out(clone, "--as-edited")[:2] == (0, solved)
    assert "there are answers in" in hand_out(clone)[2]
    assert (clone.root / "notebooks" / NAME).read_bytes() == solved


@pytest.mark.parametrize("how", ["committed", "downloaded"])
def test_answers_that_git_cannot_undo_are_refused(clone, how):
    clone.write(42)
    if how == "committed":
        clone.git("commit", "-qam", "My answers")
    else:
        shutil.move(clone.root / ".git", clone.root.parent / "elsewhere")
    status, given, err = hand_out(clone)
    assert (status, given, err.count("\n")) == (2, None, 1)
    assert f"{NAME} (1.1)" in err


@pytest.mark.parametrize(
    ("stored", "answers"),
    [
        ({"passed": False, "message": "Not attempted yet.", "status": "failed"}, ["1.1"]),
        ({"passed": False, "message": "Blank.", "status": "not attempted"}, []),
        # Releases 0.1 and 0.2 stored no status.
        ({"passed": True, "message": "Right."}, ["1.1"]),
        ({"passed": False, "message": "Too slow."}, ["1.1"]),
        ({"passed": False, "message": "Not attempted yet."}, []),
        ({"passed": False, "message": "Not attempted yet: it returns None."}, []),
    ],
)
def test_an_answer_is_seen_in_a_stored_output_too(make_notebook, stored, answers):
    book = make_notebook("gain = None\ngain = 42\ngrade('1.1', gain)")
    record = {"kind": "exercise", "id": "1.1"} | stored
    book.cells[0].outputs = [
        nbformat.v4.new_output("display_data", metadata={"adrc_kit": [record]})
    ]
    assert copies.answers_in(NAME, nbformat.writes(book).encode()) == answers


def test_lab_works_on_a_copy_and_brings_earlier_work_along(clone):
    solved = clone.write(42)
    _, out, err = clone.run(PREPARE)
    mine = clone.root / "adrc-course"
    assert out.splitlines()[-1] == str(mine.resolve())
    assert "git restore notebooks" in err
    clone.git("restore", "notebooks")
    assert clone.run(PREPARE)[::2] == (0, "")
    assert (mine / NAME).read_bytes() == solved
    assert clone.git("status", "--porcelain", "notebooks") == ""


def test_a_copy_that_was_made_with_answers_in_it_is_never_renewed(clone, tmp_path):
    solved = clone.write(42)
    copies.copy(tmp_path / "mine", {NAME: solved})
    assert copies.copy(tmp_path / "mine", {NAME: clone.stub}).kept == [NAME]
