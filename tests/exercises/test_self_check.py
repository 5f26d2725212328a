"""The register of exercises, and the record that a self-check leaves."""

import re
import subprocess
import sys

import pytest

import adrc_kit as adrc
from adrc_kit.exercises import EXERCISES, self_check

LOADING = """
import sys
from adrc_kit.classroom import Explorer, grade

def loaded(*words):
    ours = [name for name in sys.modules if name.startswith("adrc_kit")]
    return [name for name in ours if any(word in name for word in words)]

assert loaded("chapter", "diagrams", "tuning", "paper", "course") == []
files = [sys.modules[name].__file__ for name in loaded("")]
lines = sum(len(open(file, "rb").readlines()) for file in files)
assert lines <= 6500, lines

grade("11.4", None)
assert loaded("chapter") == ["adrc_kit.exercises.chapters_09_12_practice"]

from adrc_kit.exercises import EXERCISES
assert loaded("tuning") == []
assert list(EXERCISES)[:4] == ["1.1", "1.2", "1.3", "1.4"]
"""


def test_a_lesson_loads_only_the_judges_that_it_calls():
    subprocess.run([sys.executable, "-X", "utf8", "-c", LOADING], check=True)


def test_each_judge_is_in_the_module_where_it_is_looked_for():
    for id, exercise in EXERCISES.items():
        module = exercise.judge.__module__.rpartition(".")[2]
        chapters = [int(number) for number in re.findall(r"\d+", module)]
        assert self_check._MODULES[module] == range(chapters[0], chapters[-1] + 1)
        assert int(id.partition(".")[0]) in self_check._MODULES[module]


@pytest.mark.parametrize("id", ["3.9", "99.1", "03.1", "", 3.1, None, ["3.1"]])
def test_an_unknown_id_is_answered_with_the_known_ones(id):
    with pytest.raises((ValueError, TypeError), match=r"1\.1.*14\.3"):
        self_check.grade(id, None)


@pytest.fixture
def records(monkeypatch):
    found = []
    monkeypatch.setattr(self_check, "publish", lambda picture: None)
    monkeypatch.setattr(self_check, "publish_text", lambda _, __, record: found.append(record))
    return found


@pytest.mark.parametrize(
    ("id", "answer", "status"),
    [
        ("3.3", adrc.Design(1, 2, 3, 2, 0.1), "passed"),
        ("3.3", 5, "failed"),
        ("3.2", lambda *_: 1 / 0, "failed"),
        ("3.1", [1, None, None], "failed"),
        ("3.1", [None] * 3, "not attempted"),
        ("3.2", lambda *_: None, "not attempted"),
    ],
)
def test_the_record_has_a_status(id, answer, status, records):
    self_check.grade(id, answer)
    assert (records[0]["status"], records[0]["passed"]) == (status, status == "passed")


def test_a_successor_is_an_exercise_of_the_same_chapter():
    for id, exercise in EXERCISES.items():
        assert exercise.successor in {"", *EXERCISES} - {id}
        assert exercise.successor.split(".")[0] in ("", id.split(".")[0])


def test_an_exercise_with_a_successor_is_still_judged_and_listed(records, monkeypatch):
    old = EXERCISES["3.3"]
    monkeypatch.setitem(EXERCISES, "3.3", old)  # puts it back afterwards
    self_check.exercise("3.3", old.title, successor="3.2")(old.judge)
    self_check.grade("3.3", adrc.Design(1, 2, 3, 2, 0.1))
    assert records[0]["status"] == "passed"
    assert self_check.load_all()["3.3"].successor == "3.2"
