"""What may be said to hold for every order."""

import pytest
import sympy as sp

from adrc_kit.course.ledger import collect, stored_runs
from adrc_kit.paper import CheckError, below, check, equal
from adrc_kit.paper.inventory import ANY, DEFINITIONS, INVENTORY
from adrc_kit.paper.preprint import EQUATIONS
from adrc_kit.paper.symbols import T, w_cl

TRUE = equal("an identity", (T + 1) ** 2, T**2 + 2 * T + 1)
FALSE = equal("no identity", T, w_cl)


@pytest.fixture
def recorded(monkeypatch):
    found = []

    def display(data, raw, metadata):
        found.extend(metadata.get("adrc_kit", []))

    monkeypatch.setattr("IPython.display.display", display)
    return found


@pytest.mark.parametrize(
    "id", ["eq-14", "eq-16", "eq-20", "table-2/beta_1", "claim/observer-gains", "fig-3"]
)
def test_only_what_is_stated_for_any_n_can_hold_for_every_order(id, recorded):
    with pytest.raises(ValueError, match=f"{id} cannot hold for every order"):
        check.every_order(["eq-5", id], "why", TRUE)
    assert not recorded


def test_a_definition_has_no_proof_to_extend(recorded):
    check.every_order(["eq-23", "eq-24"], "why", TRUE, lemmas=["a lemma"])  # as released
    assert [(each["id"], each["lemmas"]) for each in recorded] == [("eq-23", ["a lemma"])]
    with pytest.raises(ValueError, match="no definition"):
        check.every_order(["eq-24"], "why", TRUE)


def test_an_argument_needs_exact_facts_that_hold(recorded):
    with pytest.raises(ValueError, match="exact facts only"):
        check.every_order(["eq-5"], "why", TRUE, below("a number", 0, 1))
    with pytest.raises(ValueError, match="ids must be a list"):
        check.every_order("eq-5", "why", TRUE)
    with pytest.raises(CheckError, match="NOT TRUE: no identity"):
        check.every_order(["eq-5"], "why", TRUE, FALSE)
    assert [each["holds"] for each in recorded] == [False]


def test_an_equation_without_n_covers_no_order(recorded):
    check("eq-16", sp.exp(-w_cl * T).series(T, 0, 2).removeO(), "why")
    assert [(each["verdict"], each.get("orders")) for each in recorded] == [("proved", None)]


def test_code_is_recorded_for_the_orders_that_were_run(recorded):
    check.code(["eq-31"], "why", lambda n: [TRUE], range(1, 4))
    with pytest.raises(CheckError, match=r"NOT TRUE: no identity: exact, for n = 4, 5$"):
        check.code(["eq-31"], "why", lambda n: [TRUE if n < 4 else FALSE], range(1, 6))
    with pytest.raises(ValueError, match="one fact for each order"):
        check.code(["eq-31"], "why", lambda n: [], [1])
    assert [(each["holds"], len(each["orders"])) for each in recorded] == [(True, 3), (False, 5)]


def test_each_general_equation_is_a_definition_or_holds_for_every_order():
    rows = {row.id: row for row in collect(stored_runs()).rows}
    general = [rows[id] for id in EQUATIONS if INVENTORY[id].orders is ANY]
    assert [row.id for row in general if row.verdict != "defined" and not row.argument] == []
    assert {rows[id].verdict for id in DEFINITIONS} == {"defined"}
    assert {tuple(row.code.orders) for row in rows.values() if row.code} == {(1, 2, 3, 4, 5, 6)}
