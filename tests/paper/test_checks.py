import math
import re

import pytest
import sympy as sp
from matplotlib.figure import Figure

from adrc_kit.classroom import diagram
from adrc_kit.paper import (
    CheckError,
    above,
    as_in_example,
    below,
    check,
    equal,
    holds,
    printed,
    tidy,
)
from adrc_kit.paper.inventory import INVENTORY
from adrc_kit.paper.notation import statements
from adrc_kit.paper.preprint import LOOKED_UP, transcribed
from adrc_kit.paper.symbols import T, r, u, u_0, w_cl, y, z_cl, z_inv


@pytest.fixture
def ledger(monkeypatch):
    found = []
    LOOKED_UP.clear()

    def display(data, raw, metadata):
        found.extend(metadata.get("adrc_kit", []))

    monkeypatch.setattr("IPython.display.display", display)
    return found


def verdicts(ledger):
    return [record["verdict"] for record in ledger]


def test_the_inventory_has_the_whole_paper():
    kinds = [id.split("/")[0].split("-")[0] for id in INVENTORY]
    assert [kinds.count(kind) for kind in ("eq", "table", "fig", "claim")] == [43, 33, 14, 20]


def test_an_equal_form_is_proved_and_another_recorded_before_it_raises(ledger):
    check("eq-14", 1 / T - z_cl / T, "why")
    with pytest.raises(CheckError, match="eq-14"):
        check("eq-14", (1 + z_cl) / T, "why")
    assert verdicts(ledger) == ["proved", "failed"]


def test_one_wrong_order_fails_and_is_named(ledger):
    with pytest.raises(CheckError, match=r"for n = 3$"):
        check("eq-5", lambda n: printed("eq-5", n) * (1 + (n == 3)), "why", orders=(1, 2, 3))
    with pytest.raises(ValueError, match="orders must be"):
        check("eq-5", lambda n: printed("eq-5", n), "why", orders=())


def test_a_missing_table_entry_fails_alone(ledger):
    entries = transcribed("table-1")
    del entries["beta_1"]
    with pytest.raises(CheckError, match=r"^table-1/beta_1:"):
        check.table(1, entries, "why")
    assert verdicts(ledger).count("proved") == 5


def test_an_erratum_needs_a_wrong_print_and_a_right_correction(ledger):
    def mended(n):
        return printed("eq-11", n).subs(u, u_0)

    def unmended(n):
        return printed("eq-11", n)

    for derived, corrected in (unmended, unmended), (mended, unmended):
        with pytest.raises(CheckError):
            check.erratum("eq-11", derived, corrected, "why", orders=[1])
    check.erratum("eq-11", mended, mended, "why", orders=[1])
    assert verdicts(ledger) == ["failed", "failed", "erratum"]


@pytest.mark.parametrize(
    "compare",
    [
        lambda: check("eq-14", printed("eq-14"), "why"),
        lambda: check("eq-5", lambda n: printed("eq-5", n).expand(), "why", orders=[1, 2]),
        lambda: check("eq-21", lambda n: printed("eq-8", n), "why", orders=[1]),
        lambda: check("eq-38", lambda n: transcribed("eq-34", n), "why", orders=[1]),
        lambda: check.defined("eq-8", "why", lambda n: printed("eq-1", n), orders=[1]),
        lambda: check.table(3, printed("table-3"), "why"),
    ],
)
def test_a_self_comparison_is_defined_and_has_no_tick(compare, monkeypatch):
    shown = []
    monkeypatch.setattr(
        "IPython.display.display", lambda data, raw, metadata: shown.append((data, metadata))
    )
    compare()
    [(data, metadata)] = shown
    assert set(verdicts(metadata["adrc_kit"])) == {"defined"}
    assert not {"✓", r"\checkmark"} & set(data["text/markdown"].split())


def test_a_look_at_the_print_spoils_no_derivation_and_excuses_no_error(ledger):
    printed("eq-14")
    check("eq-14", 1 / T - z_cl / T, "why")
    with pytest.raises(CheckError):
        check("eq-21", lambda n: 2 * printed("eq-8", n), "why", orders=[1])
    entries = [T, z_cl]
    with pytest.raises(ValueError, match="exact fact"):
        check.proved("claim/integrator", "why", equal("", entries, entries))
    assert verdicts(ledger) == ["proved", "failed"]


def test_a_proof_records_its_orders(ledger):
    check("eq-12", sp.exp(-w_cl * T), "why")
    check("eq-14", (1 - z_cl) / T, "why")
    check("eq-5", lambda n: transcribed("eq-5", n), "why", orders=range(1, 4))
    check.proved("claim/integrator", "why", equal("", T, T), orders=(2, 3))
    check.table(4, transcribed("table-4"), "why")
    assert [record.get("orders") for record in ledger[:5]] == [None, [1], [1, 2, 3], [2, 3], [2]]


def test_a_run_is_held_to_the_example():
    assert as_in_example("", filter=750e-6, noise=0.021, delay=1)
    for wrong in {"filter": 600e-6}, {"noise": 0}, {"delay": 0}, {"dt": math.nan}:
        assert not as_in_example("", v_in=24, **wrong)
    with pytest.raises(ValueError, match="found must be"):
        as_in_example("", tau=1)


def test_each_example_has_its_own_values():
    assert as_in_example("", "sect-4", k_eso=10)
    assert not as_in_example("", "sect-4", k_eso=20)
    with pytest.raises(ValueError, match="source must be"):
        as_in_example("", "fig-4", k_eso=10)


def test_a_record_has_both_forms_its_section_and_what_a_claim_asserts(ledger):
    check("eq-14", 1 / T - z_cl / T, "why")
    check.table(2, {name: e.expand() for name, e in transcribed("table-2").items()}, "why")
    check.proved("claim/integrator", "why", equal("", T, T))
    found = {record["id"]: record for record in ledger}
    for id in ("eq-14", "table-2/alpha_1", "table-2/beta_1", "table-2/gamma_3"):
        for side in "printed", "derived":
            (sides,) = statements(found[id][side])
            assert equal("", sides[-1], transcribed(id))
    assert found["table-2/beta_1"]["printed"] != found["table-2/beta_1"]["derived"]
    assert [found[id]["section"] for id in ("eq-14", "claim/integrator")] == ["4.1", "5.1"]
    assert "z = 1" in found["claim/integrator"]["asserts"]
    assert all(item.asserts for id, item in INVENTORY.items() if id.startswith("claim/"))


def test_a_figure_must_be_the_one_that_the_verdict_is_about(ledger):
    def reproduce(title, drawn):
        figure = Figure(figsize=(1, 1))
        figure.suptitle(title)
        figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[]).plot(drawn, label="y")
        check.reproduced("fig-5", "why", holds("", True), figure=figure, curves={"y": [[1, 2]]})

    reproduce("Fig. 5. Steps", [1, 2])
    with pytest.raises(CheckError, match="NOT TRUE: the picture's curves"):
        reproduce("Fig. 5. Steps", [1, 3])
    with pytest.raises(CheckError, match="NOT TRUE: the picture is titled as"):
        reproduce("Fig. 4. Steps", [1, 2])


def test_a_legend_must_name_its_curves(ledger):
    figure = Figure(figsize=(1, 1))
    axes, curves = figure.add_axes((0, 0, 1, 1)), {"old": [[1, 2]], "new": [[2, 1]]}
    for label, (values,) in curves.items():
        axes.plot(values, label=label)
    axes.legend(["old", "new"])
    check.reproduced("fig-5", "why", holds("", True), figure=figure, curves=curves)
    axes.legend(["new", "old"])
    with pytest.raises(CheckError, match="NOT TRUE: the legend's entry new"):
        check.reproduced("fig-5", "why", holds("", True), figure=figure, curves=curves)


@pytest.mark.parametrize("number", [1, 2, *range(6, 14)])
def test_each_signal_of_a_diagram_is_named_at_its_own_wire(number):
    for panel in diagram(number).panels:
        assert panel.misplaced_labels() == []
        for place, label in panel.labels.items():
            if re.fullmatch(r"\$(e|u|u_\\mathrm\{lim\})(\([kt]\))?\$", label):
                panel.labels[place] = "$e$" if label[1] == "u" else "$u$"
                assert len(panel.misplaced_labels()) == 1
                panel.labels[place] = label


def test_a_misplaced_label_fails_the_diagram(ledger):
    figure = diagram(7)
    labels = figure.panels[0].labels
    labels |= {place: r"$u_\mathrm{lim}(k)$" for place in labels if labels[place] == "$u(k)$"}
    with pytest.raises(CheckError, match="NOT TRUE: the label u_lim stands at"):
        check.defined("fig-7", "why", figure=figure)


def test_a_verdict_needs_facts(ledger):
    with pytest.raises(ValueError, match="no fact"):
        check.reproduced("fig-3", "why")
    with pytest.raises(ValueError, match="exact fact"):
        check.proved("claim/integrator", "why", below("gap", 0, 1))
    with pytest.raises(TypeError, match="each fact"):
        check.qualified("table-5", "why", True)
    with pytest.raises(ValueError, match="id must be"):
        check("eq-44", 1, "why")
    with pytest.raises(CheckError, match="NOT TRUE: second"):
        check.that(holds("first", True), holds("second", False))
    assert not ledger


def test_numerical_facts_look_at_every_entry_and_fail_on_nan():
    assert below("", [[0.1, -0.5]], 0.6)
    assert not below("", [[0.1, -0.7]], 0.6)
    assert not below("", [0, math.nan], 1)
    assert not below("", [[0.1, 0.2], [0.7]], 0.6)
    assert not above("", math.nan, 1)


@pytest.mark.parametrize(
    ("left", "right", "same"),
    [
        (1 / (1 - z_cl) + 1 / (1 + z_cl), 2 / (1 - z_cl**2), True),
        (1 / (1 / T + 1 / z_cl) ** 2, (T * z_cl) ** 2 / (T + z_cl) ** 2, True),
        (1 / (2 - 2 * z_cl), 1 / (1 - z_cl), False),
        (sp.exp(-w_cl * T) ** 2, 1 / sp.exp(2 * w_cl * T), True),
        (sp.exp(-w_cl * T), 1 - w_cl * T, False),
        (T, T + sp.Rational(1, 10**40), False),
        (0.1 * T, T / 10 + z_cl * 1e-30, False),
        (0 * T + 1 / ((T + 1) ** 2 - T**2 - 2 * T - 1), 0, False),
        ([T, T], [T], False),
        ([], [], False),
    ],
)
def test_equality_is_exact(left, right, same):
    assert bool(equal("", left, right)) is same


@pytest.mark.parametrize("id", ["eq-22", "eq-24", "eq-25", "eq-28", "eq-31"])
def test_tidying_keeps_the_value(id):
    for value in printed(id, 1), r * y + z_inv, (z_cl - 1) ** 3 / (T - 2):
        assert equal("", tidy(value), value)
