"""The law that is read off Fig. 12 is the paper's, and follows every slip in the drawing."""

import pytest
import sympy as sp

from adrc_kit.classroom import diagram_law
from adrc_kit.classroom.diagrams import diagram, drawings
from adrc_kit.classroom.diagrams.sheet import Sheet
from adrc_kit.paper import equal, printed
from adrc_kit.paper.symbols import r, u_lim, y

BASES = False, True


def wanted(order, error_based):
    C_FBy, C_FBu = printed("eq-32", order)[1], printed("eq-33", order)[1]
    return (C_FBy if error_based else sp.Symbol("k1_b0")) * r - C_FBy * y + C_FBu * u_lim


@pytest.mark.parametrize("error_based", BASES)
@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_drawing_computes_the_law(order, error_based):
    assert equal("law", diagram_law(order, error_based), wanted(order, error_based))


@pytest.mark.parametrize("error_based", BASES)
def test_every_flipped_sign_changes_the_law(error_based):
    sheet = Sheet()
    drawings.direct_form(sheet, 1, error_based)
    signed = [(i, wire) for i, wire in enumerate(sheet.wiring.wires) if wire.sign]
    assert len(signed) == 11
    for i, wire in signed:
        sheet.wiring.wires[i] = wire._replace(sign="+" if wire.sign == "-" else "-")
        assert not equal("law", sheet.wiring.law(), wanted(1, error_based))
        sheet.wiring.wires[i] = wire


@pytest.mark.parametrize("error_based", BASES)
def test_a_mislabelled_gain_changes_the_law(error_based, monkeypatch):
    text = Sheet.text

    def mislabelled(self, x, y, label, *args, **kwargs):
        text(self, x, y, label.replace("gamma_1", "beta_1"), *args, **kwargs)

    monkeypatch.setattr(Sheet, "text", mislabelled)
    assert not equal("law", diagram_law(2, error_based), wanted(2, error_based))


def test_the_modulator_opens_the_switch_when_the_current_passes_the_threshold():
    (wiring,) = diagram(13).panels
    pins = [
        wiring.label_near(wire.route[-1][:2])
        for wire in wiring.wires
        if wire.route[-1].x in (6.1, 9.2)  # the sides of the latch and of the comparator
    ]
    assert pins == ["-", "+", "close", "open"]  # threshold, i_L, clock, comparator


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((0,), ValueError, "order .*0"),
        (("a",), TypeError, "order"),
        ((1, "c"), TypeError, "error_"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        diagram_law(*arguments)
