"""The LaTeX that a reader sees is the form that is proved, and no part of it goes unchecked."""

import re

import pytest
import sympy as sp

from adrc_kit.course.ledger import collect, stored_runs
from adrc_kit.paper import CheckError, check, equal, printed
from adrc_kit.paper.preprint import EQUATIONS, RESTATED, transcribed

SLIPS = {
    r"\d": lambda digit: str(int(digit) + 1),
    r"[-+](?! \\ldots)": {"+": "-", "-": "+"}.get,
    r"ESO|CL|VP": {"ESO": "CL", "CL": "ESO", "VP": "d"}.get,
    r"alpha|beta|gamma": {"alpha": "beta", "beta": "gamma", "gamma": "alpha"}.get,
    r"_\\mathrm\{lim\}|\^\\mathrm\{T\}|!(?!\})": lambda _: "",
    r"\b[rye](?=\()": {"r": "y", "y": "e", "e": "r"}.get,
}


@pytest.mark.parametrize("id", EQUATIONS)
def test_it_agrees_and_no_slip_in_it_goes_unnoticed(id, monkeypatch):
    monkeypatch.setattr("IPython.display.display", lambda data, raw, metadata: None)
    right, pole = {n: transcribed(id, n) for n in (1, 2, 3)}, transcribed("eq-10/z_eso")

    def compare():
        """As the notebooks do, with a copy of their own unless the equation is restated."""
        facts = [equal("the pole of (10)", pole, transcribed("eq-10/z_eso"))]
        for n in right:
            check.defined(id, "why", None if id in RESTATED else right.get, [n], facts=facts)

    compare()
    original = EQUATIONS[id]
    for pattern, slip in SLIPS.items():
        for found in re.finditer(pattern, original):
            latex = original[: found.start()] + slip(found[0]) + original[found.end() :]
            monkeypatch.setitem(EQUATIONS, id, latex)
            with pytest.raises((CheckError, ValueError, TypeError)):  # or its matrices do not fit
                compare()
                pytest.fail(f"{latex} passes")


def test_the_notebooks_compare_each_equation_that_is_not_restated():
    facts = {row.id: " ".join(row.evidence.facts) for row in collect(stored_runs()).rows}
    assert {id for id in EQUATIONS if "− printed" not in facts[id]} == set(RESTATED)


def test_an_equation_is_written_out_as_a_reader_would():
    """The notebooks derive all of them. These two are typed here, apart from any derivation."""
    k_1, l_1, l_2, b0, x_1, x_2, r, y = sp.symbols("k_1 l_1 l_2 b0 xhat_1 xhat_2 r y")
    assert printed("eq-1", 1) == (k_1 * r - k_1 * x_1 - x_2) / b0
    slopes = [x_2 + b0 * sp.Symbol("u_lim") + l_1 * (y - x_1), l_2 * (y - x_1)]
    assert printed("eq-2", 1) == sp.Matrix(slopes)
    with pytest.raises(TypeError, match="n must be a whole number"):
        printed("eq-1")


@pytest.mark.parametrize("id", ["eq-2", "claim/observer-gains"])
def test_a_result_can_be_changed_without_changing_the_print(id):
    printed(id, 1)[0] = 0
    assert printed(id, 1)[0] != 0


def test_matrices_do_not_commute():
    K, Phi, l = sp.symbols("K Phi_ESO l", commutative=False)
    any_order = printed("eq-27", sp.Symbol("n")) * sp.Symbol("b0")
    assert equal("", any_order, K * (Phi + 1) * l - K * l)
    assert not equal("", any_order, Phi * K * l)
