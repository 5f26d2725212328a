"""A right answer passes however it is packed, and a wrong one is told what is off in it."""

import base64
import re
from decimal import Decimal
from fractions import Fraction

import control as ct
import numpy as np
import pytest
import sympy as sp

import adrc_kit as adrc
from adrc_kit.exercises import self_check
from adrc_kit.exercises.answers import entries, numbers
from adrc_kit.exercises.formulas import require_formulas
from adrc_kit.exercises.self_check import WrongAnswerError, judge
from adrc_kit.paper import printed
from adrc_kit.paper.symbols import T, b0, gains, k_eso, r, u, u_lim, w_cl, y, z_cl, z_eso

d = 1 - z_cl
K = [d**3 / T**3, (3 * d**2 - d**3) / T**2, (3 * d - 3 * d**2 / 2 + d**3 / 3) / T]
NAMES = list(gains(3))


@pytest.mark.parametrize(
    "answer",
    [
        K,
        np.array(K),
        np.array([K]).T,
        sp.Matrix(K),
        sp.Array(K),
        sp.FiniteSet(tuple(K)),  # as from linsolve
        iter(K),
        dict(zip(NAMES[::-1], K[::-1], strict=True)),
        [dict(zip(NAMES, K, strict=True))],  # as from solve(..., dict=True)
        {"K3": K[2], "K1": K[0], "K2": K[1]},
        {"position": K[0], "speed": K[1], "acceleration": K[2]},
        [sp.Eq(name, k) for name, k in zip(NAMES[::-1], K[::-1], strict=True)],
        [sp.expand(k).evalf() for k in K],
    ],
)
def test_right_formulas_pass_in_any_container(answer):
    passed, said = judge("3.1", answer)
    assert passed, said


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (dict(zip(NAMES[::-1], K, strict=True)), "k_2 is right. What you give as k_1 is k_3."),
        ([K[0], 2 * K[1], K[2]], "k_1 and k_3 are right. For z_cl = 0.8, T = 0.1, k_2 is 11.2;"),
        ([*K[:2], K[2] + (0.333 - sp.Rational(1, 3)) * d**3 / T], "Exact numbers are wanted"),
        ([K[0], None, ...], "k_1 is right. k_2 is still missing. k_3 is still missing."),
        ({"k_2": K[1]}, "k_2 is right. k_1 is still missing."),
        ([k.subs(T, 0.1) for k in K], "k_1 lacks T, on which the right one depends. Keep the"),
        ([K[0] * T**3, K[1], None], "k_1 lacks T, on which the right one depends. k_3 is"),
        ([K[0], -K[1], K[2]], "Only the sign is off."),
        ([K[0], K[1], 1 / (z_cl - 0.8)], "k_1 and k_2 are right."),
        ([None] * 3, "Not attempted yet."),
        (set(K), "A set has no order"),
        ("k_1", "without the quotes"),
        ([K[0], K[1], print], "Expected an expression"),
    ],
)
def test_the_message_is_about_this_answer(answer, message):
    passed, said = judge("3.1", answer)
    assert not passed
    assert message in said


def test_rounding_passes_only_where_it_is_allowed():
    wanted, example = {"top speed": r * w_cl / sp.E}, {r: 1, w_cl: 2}
    require_formulas(0.368 * r * w_cl, wanted, example, rounded=True)
    for answer, rounded in (0.368 * r * w_cl, False), (0.4 * r * w_cl, True):
        with pytest.raises(WrongAnswerError):
            require_formulas(answer, wanted, example, rounded=rounded)


def test_agreeing_at_the_example_is_not_enough():
    wrong = (1 - z_cl) * (1 - z_eso) ** 2 / (b0 * T * (1 - z_cl * z_eso**2)) * (z_cl / 0.9)
    assert not judge("4.1", wrong)[0]


def placed(s_poles, dt):
    n = len(s_poles)
    chain = ct.ss(np.eye(n, k=1), np.eye(n)[:, -1:], np.eye(n)[:1], 0).sample(dt)
    return np.ravel(ct.place_acker(chain.A, chain.B, np.exp(np.array(s_poles) * dt)))


@pytest.mark.parametrize(
    "packed",
    [
        sp.Matrix,
        np.atleast_2d,
        lambda k: k + 1e-15j,
        lambda k: map(sp.Float, k),
        lambda k: tuple(map(Fraction, k)),
        lambda k: list(map(Decimal, k)),
        lambda k: dict(zip(gains(len(k))[::-1], k[::-1], strict=True)),
    ],
)
def test_right_numbers_pass_in_any_type(packed):
    passed, said = judge("3.2", lambda s_poles, dt: packed(placed(s_poles, dt)))
    assert passed, said


@pytest.mark.parametrize(
    ("answer", "message"), [([1j, 1], "real"), ([T, 1], "got T"), (1, "got 1")]
)
def test_what_is_no_pair_of_numbers_is_refused(answer, message):
    with pytest.raises(WrongAnswerError, match=message):
        numbers(answer, 2)


def test_numbered_keys_are_sorted_as_numbers():
    assert entries({f"l_{i}": i for i in range(11, 0, -1)}) == list(range(1, 12))


def test_the_attempted_half_is_judged():
    s_1 = u_lim + (sp.Symbol("beta_0") - sp.Symbol("k1_b0")) * y
    assert judge("5.1", (s_1, None)) == (False, "s_1 is right. s_2 is still missing.")
    assert judge("5.1", (-s_1, None))[1].startswith("s_1 is off")
    assert judge("6.3", (adrc.Design(1, 1, 10, 8, 0.01), None))[1].startswith("Partly attempted")


def test_an_exception_names_the_students_line():
    def gains_for(s_poles, dt):
        return np.linalg.inv(np.zeros((2, 2)))

    said = judge("3.2", gains_for)[1]
    assert f"LinAlgError in gains_for, line {gains_for.__code__.co_firstlineno + 1}" in said
    assert "return np.linalg.inv(np.zeros((2, 2)))" in said


def test_a_failing_sample_can_be_redone_by_hand():
    def other_form(b0, w_cl, k_eso, dt, low, high):
        return adrc.StateSpaceADRC(adrc.Design(1, b0, w_cl, 2 * k_eso, dt))

    said = judge("4.2", other_form)[1]
    assert "at sample 1, with r = 1 and y = 0.1119" in said
    assert "b0 = 2, w_cl = 6, k_eso = 3, dt = 0.02" in said
    assert "at sample 0, r = 1 and y = 0 gave 2.82699" in said


@pytest.mark.parametrize(("b0", "k_eso", "passes"), [(2, 2, True), (2, 5, False), (-2, 2, False)])
def test_a_design_is_drawn_whether_it_passes_misses_or_diverges(b0, k_eso, passes, monkeypatch):
    shown, design = [], adrc.Design(1, b0, 3, k_eso, 0.1)
    monkeypatch.setattr(self_check, "publish", shown.append)
    self_check.grade("3.3", design)
    assert judge("3.3", design)[0] is passes
    assert base64.b64decode(shown[0]["image/png"]).startswith(b"\x89PNG")


def test_the_shaded_bounds_are_those_that_are_judged():
    for factor, passes in (2, True), (5, False):
        plots = judge("3.3", adrc.Design(1, 2, 3, factor, 0.1))[1].plots
        assert all(np.all((p.low <= p.y) & (p.y <= p.high)) for p in plots) is passes


def right_formulas():
    """A right answer to each exercise that asks for formulas, with a name for each entry."""
    slope, delta, a, n, p = sp.symbols("slope delta a n p")
    v, v_in, inductance, ramp = sp.symbols("v V_in L i_ramp")
    beta_0, k1_b0, gamma_1, alpha_2 = sp.symbols("beta_0 k1_b0 gamma_1 alpha_2")
    table, q, rest = printed("table-1"), 1 - z_eso, u_lim - k1_b0 * y
    alpha_1, beta = table["alpha_1"], (table["beta_0"], table["beta_1"])
    sink = ramp * inductance / T
    return {
        "1.1": {"lag": 2 * slope / (k_eso * w_cl)},
        "3.1": dict(zip(map(str, NAMES), K, strict=True)),
        "4.1": {"gain": sum(beta) / (1 + alpha_1)},
        "5.1": {"s_1": rest + beta_0 * y, "s_2": gamma_1 * u_lim - alpha_2 * rest},
        "6.1": {"e": slope * T / d},
        "7.1": {"factor": (sink - v) / (v_in - v + sink)},
        "9.1": {"factor": 4 * (1 - alpha_1) / (b0 * T * (beta[0] - beta[1]))},
        "10.1": {"e": -delta * u * b0 * T / (d * q**2)},
        "11.1": {"top_speed": r * w_cl / sp.E, "hardest_braking": -r * w_cl**2 / sp.E**2 / b0},
        "12.1": {"lag": T * (1 - a) / a, "variance": a / (2 - a)},
        "13.1": {"c_1": 3 / w_cl, "c_2": 3 / w_cl**2, "c_3": 1 / w_cl**3},
        "14.1": {"k_1": (p / T) ** n, "k_2": (n - (n - 1) * p / 2) * (p / T) ** (n - 1)},
    }


FORMULAS = right_formulas()
FORMS = {
    "matrix equation": lambda names, values: sp.Eq(names, values),
    "sides swapped": lambda names, values: sp.Eq(values, names),
    "rows in another order": lambda names, values: sp.Eq(names[::-1, :], values[::-1, :]),
    "named matrix": lambda names, values: sp.Eq(sp.MatrixSymbol("x", *names.shape), values),
    "set of equations": lambda names, values: set(map(sp.Eq, names, values)),
    "conjunction": lambda names, values: sp.And(*map(sp.Eq, values, names)),
    "unevaluated product": lambda names, values: sp.MatMul(sp.eye(len(names)) / 2, 2 * values),
    "unevaluated entries": lambda names, values: [sp.UnevaluatedExpr(v) for v in values],
}


@pytest.mark.parametrize("id", FORMULAS)
def test_every_judge_of_formulas_takes_equations_and_still_refuses_wrong_ones(id):
    names, values = sp.Matrix(sp.symbols(list(FORMULAS[id]))), sp.Matrix([*FORMULAS[id].values()])
    passed, said = judge(id, sp.Eq(names, values))
    assert passed, said
    assert not judge(id, sp.Eq(names, 3 * values))[0]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("id", ["6.1", "12.1", "13.1"])
def test_right_formulas_pass_in_any_form(id, form):
    names, values = sp.Matrix(sp.symbols(list(FORMULAS[id]))), sp.Matrix([*FORMULAS[id].values()])
    passed, said = judge(id, FORMS[form](names, values))
    assert passed, said


def test_sums_need_not_be_worked_out():
    a, k = sp.Symbol("a"), sp.Symbol("k", integer=True)
    weight, samples = a * (1 - a) ** k, (k, 0, sp.oo)
    passed, said = judge("12.1", (T * sp.Sum(k * weight, samples), sp.Sum(weight**2, samples)))
    assert passed, said
    n, p = sp.symbols("n p")
    k_2 = (n - p * sp.Sum(k, (k, 1, n - 1)) / n) * (p / T) ** (n - 1)
    passed, said = judge("14.1", ((p / T) ** n, k_2))
    assert passed, said


def test_an_equation_that_sympy_has_decided_is_explained():
    assert "reduced your equation to False" in judge("3.1", sp.Eq(sp.Symbol("k"), sp.Matrix(K)))[1]


def nearly_exact_sum(total, carry, increment):
    corrected = increment * np.float32(1.004 if increment < 1e-7 else 1) - carry
    return total + corrected, (total + corrected - total) - corrected


S_2 = FORMULAS["5.1"]["s_2"]


@pytest.mark.parametrize(
    ("id", "answer", "pattern"),
    [
        ("1.1", 2 / (k_eso * w_cl), r"f is (\S+); your formula gives (\S+)\. .*lacks slope"),
        ("5.1", (None, S_2.subs(y, 1)), r"gives (\S+), where (\S+) is right"),
        ("3.2", lambda *case: placed(*case) * 1.0002, r"poles at (.*); they should be at (.*)\."),
        ("3.3", adrc.Design(1, 2, 3, 2, 0.1 + 1e-8), r"must be (\S+) s, not (\S+) s"),
        ("10.2", nearly_exact_sum, r"gives (\S+), where (\S+) is right"),
        ("10.3", adrc.Design(2, 1, 5, 5, 4.9999999e-4), r"be (\S+) ms or more, not (\S+) ms"),
    ],
)
def test_no_message_sets_a_number_against_itself(id, answer, pattern):
    first, second = re.search(pattern, judge(id, answer)[1]).groups()
    assert first != second
