"""A number or a numbered formula in Markdown cannot differ from what the notebook computes."""

import pytest
import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from adrc_kit.course import prose
from adrc_kit.paper.preprint import EQUATIONS
from adrc_kit.paper.symbols import z_inv


def run(text, *lines, **names):
    comment = "\n".join(["<!-- check", *lines, "-->"])
    prose.Checker(names)(f"{text}\n\n{comment}")


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("$k_1 = 40.6$", "40.6 = k"),
        ("41 N", "41 = k  # rounded"),
        ("about 40 N", "40 ~ k"),
        ("less than 50 N", "50 > k"),
        ("more than 40 N", "40 < k"),
        ("−40.6 N", "-40.6 = -k"),
        ("4,064 N", "4,064 = 100 * k"),
        (r"$4.1 \cdot 10^{-3}$", "4.1e-3 = k / 1e4"),
    ],
)
def test_a_number_holds_only_for_its_value(text, line):
    run(text, line, k=40.64)
    for wrong in -40.64, 55.0, float("nan"), []:
        if (wrong, line[3]) not in [(55.0, "<"), (-40.64, ">")]:
            with pytest.raises(prose.ProseError):
                run(text, line, k=wrong)


@pytest.mark.parametrize(
    ("right", "wrong", "line"),
    [
        (
            "It never rests, and moves more than 40 m",
            "It never rests, and moves less than 40 m",
            "40 < k",
        ),
        ("At most 50 N.", "At least 50 N.", "50 > k"),
        ("It is never above 50 N.", "It is above 50 N.", "50 > k"),
        ("a lag of 750 µs", "a lag of 750 ms", "750 = 1e6 * lag"),
        ("a lag of 0.75 ms", "a lag of 0.75 s", "0.75 = 1e3 * lag"),
    ],
)
def test_the_words_around_a_number_must_fit_its_tie(right, wrong, line):
    run(right, line, k=40.64, lag=750e-6)
    with pytest.raises(prose.ProseError, match=r"the text says|needs the prefix"):
        run(wrong, line, k=40.64, lag=750e-6)


def test_a_changed_number_is_both_unaccounted_for_and_stale():
    with pytest.raises(prose.ProseError, match=r"nor given: 46\.0; .* not in the text: 40\.6$"):
        run("$k_1 = 46.0$", "40.6 = k", k=40.64)


@pytest.mark.parametrize(
    ("text", "missing"),
    [
        ("0.5 s later it is at 2 m, or ±5 %.", "0.5, 2, 5"),
        (r"$\frac{1}{b_0} s^2 + 25 z^{-1} - 1$ and $y = -4.5$", "25, -4.5"),
        ("In Fig. 4, 0.5 s pass.", "0.5"),
        ("| 3 | 0.25 |", "3, 0.25"),
        ("Chapters 3 and 4, Sect. 5.1, Figs. 12a–b, (15), exercise 7.1, float32, `dt=0.1`", ""),
        ("# 3. Tuning\n\n1. First\n\n**3.1 Design** [4. Next](04_next.ipynb)", ""),
    ],
)
def test_quantities_need_an_account_and_labels_do_not(text, missing):
    assert prose.faults(text) == ([f"neither computed nor given: {missing}"] if missing else [])
    assert prose.faults(f"{text}\n<!-- check\ngiven {missing}\n-->") == []


@pytest.mark.parametrize("id", EQUATIONS)
def test_the_papers_own_formula_passes_under_its_number_only(id):
    assert prose.faults(rf"$$ {EQUATIONS[id]} \qquad ({id[3:]}) $$") == []
    other = 14 if id == "eq-12" else 12
    assert prose.faults(rf"$$ {EQUATIONS[id]} \tag{{{other}}} $$")


@pytest.mark.parametrize(
    ("formula", "old", "new"),
    [
        (r"z_\mathrm{CL} = \mathrm{e}^{-\omega_\mathrm{CL} T} \qquad (12)", "{-", "{+"),
        (r"k_1 = (1 - z_\mathrm{CL}) / T . \qquad (14)", "k_1", "k_2"),
        (r"k_i = \binom{n}{i - 1} \omega_\mathrm{CL}^{n-i+1} \qquad (5)", "{i - 1}", "{i}"),
        (r"\det(z I - A_\mathrm{ESO}) = (z - z_\mathrm{ESO})^{n+1} \qquad (10)", "n+1", "2 n"),
        (
            r"C_\mathrm{PF} = \frac{\gamma_0 + \gamma_1 z^{-1} + \gamma_2 z^{-2}}"
            r"{\beta_0 + \beta_1 z^{-1}} \quad (30)",
            "z^{-2}",
            "z^{-1}",
        ),
    ],
)
def test_a_numbered_formula_may_be_rearranged_but_not_changed(formula, old, new):
    assert prose.faults(f"$${formula}$$") == []
    assert "is not the paper's" in prose.faults(f"$${formula.replace(old, new)}$$")[0]


@pytest.mark.parametrize("side", [r"\det(l)", "K^{-1} b", r"\sqrt{A}", "2^A", "l b", "(u"])
def test_a_formula_that_cannot_be_evaluated_is_a_fault_with_its_number(side):
    (fault,) = prose.faults(rf"$$u = {side} \qquad (1)$$")
    assert fault.startswith("(1): ")


def test_any_formula_can_be_tied_to_a_result():
    text = r"$$C = \frac{4 - 3.5 z^{-1}}{1 - 0.2 z^{-1}}$$"
    result = (40 - 35 * z_inv) / (10 - 2 * z_inv)
    run(text, 'agrees("C", result)', result=result)
    with pytest.raises(prose.ProseError, match="is not"):
        run(text.replace("3.5", "5.3"), 'agrees("C", result)', result=result)


def test_a_formula_may_hold_sums_and_functions():
    text = r"$$a_i = \sum_{j=i}^{n+1} \frac{s(j, i)}{(j-1)!} \binom{n+1}{j} q^j$$"
    line = 'agrees("a_i", 3 * q - 3 * q**2 + q**3, n=2, i=1, s=s)'
    names = {"q": sp.Symbol("q"), "s": lambda j, m: stirling(j, m, kind=1, signed=True)}
    run(text, line, **names)
    with pytest.raises(prose.ProseError, match="is not"):
        run(text.replace("(j-1)!", "j!"), line, **names)


def test_other_lines_are_python_whose_names_the_notebook_never_sees():
    names = {"k": 2}
    checker = prose.Checker(names)
    checker("<!-- check\ndouble = 2 * k\n-->")
    checker("4 N <!-- check\n4 = double\n-->")
    assert names == {"k": 2}
    with pytest.raises(prose.ProseError, match="assert double > 4 raised"):
        checker("<!-- check\nassert double > 4\n-->")


def test_only_a_notebook_with_a_comment_is_checked(make_notebook):
    plain = make_notebook("# It is 3", "1")
    assert prose.with_checks(plain) is plain
    checked = prose.with_checks(make_notebook("# It is 3", "1", "# Go <!-- check -->"))
    names = {}
    with pytest.raises(prose.ProseError, match="nor given: 3"):
        for cell in filter(prose.is_check, checked.cells):
            exec(cell.source, names)
