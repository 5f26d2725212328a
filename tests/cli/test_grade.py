"""`grade` on notebooks as students hand them in."""

import csv
import os
import signal
import subprocess
import sys
import zipfile

import nbformat
import pytest

from adrc_kit.course import installation, notebook
from adrc_kit.exercises import EXERCISES
from adrc_kit.grading import tampering

IDS = [id for id in EXERCISES if id.startswith("1.")]


def result(id, passed, message="fine"):
    return {"kind": "exercise", "id": id, "passed": passed, "message": message}


@pytest.mark.slow
def test_a_worked_solution_passes(cli):
    status, out, _ = cli("grade", installation.COURSE / "solutions" / "01_continuous_adrc.ipynb")
    assert status == 0
    assert f"{len(IDS)} of {len(IDS)} passed" in out


@pytest.mark.slow
def test_each_exercise_is_listed_as_passed_or_not(cli, make_notebook, tmp_path):
    handed_in = make_notebook(
        result("1.1", False),
        "1 / 0",
        result("1.1", True),
        result(1.3, True),  # made up, since an id is text
        "from adrc_kit.classroom import grade\ngrade('1.2', None)",
        "grade('1.4', None)",  # which only today's edition has
        "pass",
    )
    stored = nbformat.v4.new_output("display_data", metadata={"adrc_kit": [result("1.3", True)]})
    handed_in.cells[-1].outputs = [stored]
    path = tmp_path / "Zoë's work.ipynb"
    nbformat.write(handed_in, path)
    before = path.read_bytes()
    status, out, _ = cli("grade", path)
    assert status == 1
    assert out.splitlines()[:6] == [
        f"{path}: 1 of {len(IDS)} passed",
        f"  passed      1.1 {EXERCISES['1.1'].title}",
        f"  not passed  1.2 {EXERCISES['1.2'].title}",
        "              Not attempted yet.",
        f"  not passed  1.3 {EXERCISES['1.3'].title}",
        "              Its self-check did not run.",
    ]
    assert "cell [2] (1 / 0): ZeroDivisionError" in out
    assert path.read_bytes() == before


@pytest.mark.slow
def test_a_class_with_deleted_checks_and_a_bad_file(cli, make_notebook, tmp_path):
    opening = notebook.read(installation.COURSE / "01_continuous_adrc.ipynb").cells[0].source
    nbformat.write(make_notebook(opening), tmp_path / "a.ipynb")
    nbformat.write(make_notebook(), tmp_path / "b 01_continuous_adrc (1).ipynb")
    nbformat.write(make_notebook("# Shopping"), tmp_path / "c.ipynb")
    (tmp_path / "broken.ipynb").write_text("<html>")
    status, out, err = cli("grade", tmp_path / "*.ipynb")
    assert status == 2
    assert "broken.ipynb is not a Jupyter notebook" in err
    assert out.count(f": 0 of {len(IDS)} passed") == 2
    assert "c.ipynb: no exercise of the course found" in out


@pytest.mark.slow
def test_files_that_may_be_two_students_are_named(cli, make_notebook, tmp_path):
    for name, chapter in ("smith/ann", 1), ("smith/bob", 2), ("zoe/hw", 2):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        nbformat.write(make_notebook(f"grade('{chapter}.1', None)"), tmp_path / f"{name}.ipynb")
    _, _, err = cli("grade", tmp_path, "--chapter", 2)
    ann, bob = (tmp_path / "smith" / f"{name}.ipynb" for name in ("ann", "bob"))
    assert f"one student, smith: {ann}, {bob}." in " ".join(err.split())


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file)}


@pytest.mark.slow
def test_a_platforms_zip_gives_a_gradebook_and_feedback(make_notebook, tmp_path):
    grade = "from adrc_kit import Design\nfrom adrc_kit.classroom import grade"
    right = "grade('2.3', Design(order=1, b0=20, w_cl=6, k_eso=6, dt=0.01))"
    work = {
        "Łukasz 李": make_notebook(
            grade,
            "grade('1.1', None)",
            "grade('2.4', None)",  # which only today's edition has
            f"{right}\nfrom IPython.display import clear_output\nclear_output()",
            "grade('2.3', Design(order=1, b0=20, w_cl=1, k_eso=1, dt=0.01))",
            "import mine\ngrade('2.2', mine.observe)",
            "import os\nassert os.environ['PIP_DRY_RUN']",
        ),
        "=patcher": make_notebook(
            grade,
            right,
            result("2.2", True) | {"doubt": ""},
            "from adrc_kit.exercises import EXERCISES as all\n"
            "all['2.4'] = all['2.4']._replace(judge=lambda answer: 'Right.')",
            "grade('2.4', 0)",
        ),
    }
    with zipfile.ZipFile(tmp_path / "class.zip", "w") as archive:
        for id, (name, book) in enumerate(work.items()):
            archive.writestr(f"{name}_{id}_assignsubmission_file_/a.ipynb", nbformat.writes(book))
        archive.writestr(
            "Łukasz 李_0_assignsubmission_file_/mine.py", "observe = lambda *_: (1, 2)"
        )
        archive.writestr("Max_2_assignsubmission_file_/a.ipynb", "%PDF")
    command = [sys.executable, "-m", "adrc_kit", "grade", "class.zip", "--csv=m.csv", "--out=pages"]
    windows = installation.kernel_environment() | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, cwd=tmp_path, env=windows, capture_output=True)

    assert done.returncode == 2
    assert "Łukasz 李" in done.stdout.decode()
    table = rows(tmp_path / "m.csv")
    honest, patcher, unread = (table[name] for name in ("Łukasz 李", "'=patcher", "Max"))
    assert [honest[key] for key in ("chapter", "2.4", "2.2", "2.3", "passed")] == list("20011")
    assert tampering.FOREIGN not in honest["notes"]
    assert "error" not in honest["notes"]
    assert f"2.4: the result {tampering.FOREIGN} (EXERCISES.2.4 was replaced)." in patcher["notes"]
    assert f"2.2: the result {tampering.FOREIGN}." in patcher["notes"]
    assert "2.3: the result" not in patcher["notes"]
    assert (patcher["id"], unread["id"]) == ("1", "2")
    assert unread["notes"].startswith("Not graded")
    page = (tmp_path / "pages" / "Łukasz 李.html").read_text("utf-8")
    assert "Chapter 2: 1 of" in page
    assert "yours gives" in page.lower()
    assert len(os.listdir(tmp_path / "pages")) == 3


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_keeps_what_had_finished(checkout, make_notebook):
    checkout.add("01_a.ipynb", make_notebook("1", "grade('1.1', None)"))
    nbformat.write(make_notebook(result("1.1", True)), checkout.root / "a.ipynb")
    nbformat.write(make_notebook("import time; time.sleep(300)"), checkout.root / "b.ipynb")
    (checkout.root / "m.csv").write_text("student,file,chapter,passed\nb,b.ipynb,1,3\n")
    arguments = ["adrc_kit", "grade", "?.ipynb", "--jobs=1", "--csv=m.csv", "--out=pages"]
    with checkout.start(*arguments) as process:
        assert process.stdout.readline() == "a.ipynb: 1 of 1 passed\n"
        process.send_signal(signal.SIGINT)
        assert "1 of 2 notebooks done" in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    table = rows(checkout.root / "m.csv")  # with the earlier run's row
    assert {student: row["passed"] for student, row in table.items()} == {"a": "1", "b": "3"}
    assert os.listdir(checkout.root / "pages") == ["a.html"]


@pytest.mark.parametrize(
    "content",
    [
        None,
        b"",
        b"%PDF-1.7\xff",
        b"[]",
        b'{"cells": [{"cell_type": "code", "sour',
        b'{"cells": 3}',
        b'{"cells": [{"source": "1"}]}',
        b'{"cells": [{"cell_type": "code", "source": [1]}]}',
        b'{"cells": [{"cell_type": "code", "source": "1", "metadata": null}]}',
    ],
)
def test_a_file_that_is_no_notebook_is_one_line(cli, tmp_path, content):
    path = tmp_path / "work.ipynb"
    if content is not None:
        path.write_bytes(content)
    status, out, err = cli("grade", path)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert str(path) in err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings_and_line_ends_do_not_matter(make_notebook, tmp_path, encoding, newline):
    original = make_notebook("# Übung", "ω = 1\nprint(ω)")
    (tmp_path / "a.ipynb").write_text(nbformat.writes(original), encoding, newline=newline)
    assert notebook.read(tmp_path / "a.ipynb").cells == original.cells
