"""Each judge passes the right answers in `attempts`, and tells the wrong ones what is off."""

import importlib

import numpy as np
import pytest

import adrc_kit as adrc
from adrc_kit.exercises import EXERCISES
from adrc_kit.exercises.chapters_04_08_forms import Counted
from adrc_kit.exercises.self_check import judge
from adrc_kit.tuning import Log, identify
from tests.exercises.attempts import chapter_06, chapter_08, chapter_10, chapter_13

CHAPTERS = [
    importlib.import_module(f"tests.exercises.attempts.chapter_{n:02}") for n in range(1, 17)
]
RIGHT = [(id, answer, True, "") for chapter in CHAPTERS for id, answer in chapter.RIGHT]
WRONG = [(id, answer, False, told) for chapter in CHAPTERS for id, answer, told in chapter.WRONG]


@pytest.mark.parametrize(("id", "answer", "passes", "told"), RIGHT + WRONG)
def test_an_answer_is_judged(id, answer, passes, told):
    passed, said = judge(id, answer)
    assert passed == passes, said
    assert told in said


def test_every_exercise_outside_the_project_has_a_wrong_answer():
    assert {case[0] for case in WRONG} == {id for id in EXERCISES if not id.startswith("17.")}


@pytest.mark.parametrize(
    ("id", "answer", "plots"),
    [
        ("1.3", adrc.ContinuousDesign(2, 4, 7, 3), 3),
        ("1.3", adrc.ContinuousDesign(2, 2, 9, 5), 3),
        ("2.3", adrc.Design(1, 20, 6, 5, 0.01), 3),
        ("6.3", (chapter_06.TIGHT, 0.1), 3),
        ("7.3", adrc.Design(1, 1e4, 3000, 5, 20e-6), 2),
        ("8.3", adrc.TransferFunctionADRC(chapter_08.GOOD, error_based=True), 2),
    ],
)
def test_a_design_is_drawn(id, answer, plots):
    assert len(judge(id, answer)[1].plots) == plots


@pytest.mark.parametrize(
    ("id", "answer", "advice"),
    [
        ("1.3", adrc.ContinuousDesign(2, 4, 9, 5), "check the order and b0"),
        ("10.2", chapter_10.carry_never_used, "sign"),
        ("10.2", chapter_10.carry_never_used, "stays 0"),
        ("13.3", 20, "Did you add"),
        ("13.3", lambda t: chapter_13.sent(t, 2.8), "Did you add"),
        ("13.3", lambda t: chapter_13.cubic(t, 20, 3.2)[0], "Did you add"),
    ],
)
def test_a_wrong_answer_gets_no_advice_for_another_mistake(id, answer, advice):
    passed, said = judge(id, answer)
    assert not passed
    assert advice not in said


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("unit", "end", "passes", "told"),
    [(1000, 34, False, "first column"), (1, 60, True, "met"), (1, 34, True, "met")],
)
def test_the_pump_s_log_needs_its_time_unit(unit, end, passes, told):
    time = np.arange(0, end, 0.1)
    on, off = (-np.expm1(-np.maximum(time - start, 0) / 4) for start in (6.5, 35))
    model = identify(Log(unit * time, 20 * (time >= 5), 6 * on - 2.5 * off))
    test_an_answer_is_judged("11.4", model, passes, told)


def test_counted_numbers_compute_and_count_beside_floats_and_arrays():
    operations = []
    x = Counted(3.0, operations)
    result = (1 - np.float64(2) * x) / 4 + (x * np.array([1.0, 2.0]))[1] - max(-x, 0.5)
    assert (result.value, operations.count("*"), operations.count("+")) == (4.25, 4, 3)
    with pytest.raises(TypeError):
        float(x)
