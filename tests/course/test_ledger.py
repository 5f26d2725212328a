"""How records become verdicts, and how those fit on a screen."""

import re

import nbformat
import pytest

from adrc_kit.cli.verify import summarise
from adrc_kit.course import report
from adrc_kit.course.ledger import collect, stored_runs
from adrc_kit.course.runner import Problem, Run
from adrc_kit.paper.inventory import INVENTORY


def item(id, verdict="proved", evidence="shown"):
    return {"kind": "item", "id": id, "verdict": verdict, "evidence": evidence}


def run_of(records, name="paper/2_continuous_time.ipynb"):
    outputs = [nbformat.v4.new_output("display_data", metadata={"adrc_kit": records})]
    cell = nbformat.v4.new_code_cell("check()", outputs=outputs, execution_count=7)
    return Run(name, nbformat.v4.new_notebook(cells=[cell]), [])


def complete(**changed):
    return [
        run_of([changed.get(id, item(id))], f"{entry.notebook}.ipynb")
        for id, entry in INVENTORY.items()
    ]


def argument(id, holds=True, **fields):
    return {"kind": "every-order", "id": id, "holds": holds, "evidence": "by the lemma"} | fields


def code(id, orders, holds=True):
    return {"kind": "code", "id": id, "holds": holds, "evidence": "run", "orders": orders}


def as_json(records, **changed):
    ledger = collect([run_of(records, "every_order.ipynb"), *complete(**changed)])
    return {row["id"]: row for row in ledger.as_json()["items"]}, ledger


def test_only_a_proof_for_any_n_is_extended_to_every_order():
    some = {id: item(id) | {"orders": [1, 2]} for id in ("eq-4", "eq-5", "eq-7", "eq-14")}
    general = [argument(id, holds=id != "eq-7") for id in ("eq-5", "eq-7", "eq-8", "eq-14")]
    items, ledger = as_json(general, **some, **{"eq-8": item("eq-8", "defined")})
    assert [items[id].get("orders") for id in some] == [[1, 2], "all", None, None]
    assert items["eq-5"]["evidence"].endswith("every_order.ipynb: by the lemma")
    assert [row.id for row in ledger.having("failed")] == ["eq-7", "eq-8", "eq-14"]
    assert "proved (1 for every order)" in ledger.tally


def test_a_released_run_is_migrated_to_no_credit_for_an_absent_n_or_a_definition():
    released = {id: item(id) | {"orders": "all"} for id in ("eq-12", "eq-16", "eq-24")}
    items, ledger = as_json([argument("eq-24")], **released)
    found = [(items[id]["verdict"], items[id].get("orders")) for id in released]
    assert found == [("defined", []), ("proved", []), ("defined", [])]
    assert ledger.passed
    assert "every order" not in ledger.tally
    assert not as_json([argument("eq-24", holds=False)], **released)[1].passed


def test_the_orders_of_the_argument_and_of_the_code_are_kept_apart():
    records = [argument("eq-31", lemmas=["Cramer"]), code("eq-31", [1, 2, 3]), argument("eq-32")]
    items, _ = as_json(records, **{"eq-31": item("eq-31") | {"orders": [1, 2]}})
    keys = "orders", "orders_written_out", "code_orders", "lemmas"
    assert [items["eq-31"][key] for key in keys] == ["all", [1, 2], [1, 2, 3], ["Cramer"]]
    assert "code_orders" not in items["eq-32"]


@pytest.mark.parametrize(
    "records",
    [
        [argument("eq-31"), code("eq-31", [1, 2, 3, 4], holds=False)],
        [argument("eq-31", holds=False), argument("eq-31")],
        [code("eq-31", [1]), code("eq-31", [2])],
    ],
)
def test_wrong_code_or_a_second_record_fails_the_item(records):
    items, ledger = as_json(records)
    assert [row.id for row in ledger.having("failed")] == ["eq-31"]
    assert items["eq-31"]["notebook"] == "every_order.ipynb"


def test_the_kit_s_drawings_are_counted_apart():
    changed = {id: item(id, "defined") for id in ("eq-1", "fig-1", "fig-2")}
    items, ledger = as_json([], **changed)
    assert ledger.tally.endswith(" 3 defined, 2 drawn by the kit")  # (1), (12) and (24)
    assert (items["fig-1"]["verdict"], items["fig-1"]["own_drawing"]) == ("defined", True)


def test_a_condition_is_listed_with_the_findings():
    _, ledger = as_json([argument("claim/prefilter-bridge", condition="C_PF is stable.")])
    assert "condition claim/prefilter-bridge: C_PF is stable." in summarise(ledger, 100, 24)


def test_a_complete_run_passes_in_the_inventorys_order():
    unsolved = {"kind": "exercise", "id": "1.1", "passed": False, "message": "not yet"}
    ledger = collect([*reversed(complete()), run_of([unsolved])])
    assert ledger.passed
    assert [row.id for row in ledger.rows] == list(INVENTORY)


@pytest.mark.parametrize(
    ("records", "verdict", "evidence"),
    [
        ([], "missing", "never ran"),
        ([item("eq-1", "failed", "differs")], "failed", "differs"),
        ([item("eq-1"), item("eq-1", "failed", "differs"), item("eq-1")], "failed", "differs"),
        ([item("eq-1"), item("eq-1")], "failed", "more than once"),
        ([item("eq-1", "plausible")], "failed", "unknown verdict 'plausible'"),
        ([item("eq-1"), item("eq-99")], "failed", "not an item"),
    ],
)
def test_what_does_not_pass(records, verdict, evidence):
    ledger = collect([run_of(records), *complete()[1:]])
    (row,) = ledger.having("failed", "missing")
    assert not ledger.passed
    assert row.verdict == verdict
    assert evidence in row.evidence.text


@pytest.mark.parametrize(
    "record",
    [{"kind": "rumour"}, {"kind": "item", "id": "eq-1"}, {"kind": "figure", "id": "fig-1"}],
)
def test_an_unusable_record_is_an_error(record):
    ledger = collect([*complete(), run_of([record])])
    assert not ledger.passed
    assert "unusable record" in str(ledger.problems[0][1])


def test_a_statement_is_a_field_of_the_record_and_never_cut_from_its_text():
    text = "In [0, 1]. [x[0] is 0]"
    released = item("eq-1", evidence=text)
    new = item("eq-2", evidence=text) | {"statement": "In [0, 1].", "facts": ["x[0] is 0"]}
    rows = collect([run_of([released, new])]).rows
    assert [row.statement for row in rows[:2]] == [text, "In [0, 1]."]


def test_the_page_is_rendered_from_stored_records_and_links_each_verdict():
    runs = stored_runs()
    page = report.ledger_page(collect(runs), {run.name: f"{run.name}.html" for run in runs})
    links = re.findall(r'<a class="verdict \w+" href="(.*)\.html#cell-id=(.*?)"', page)
    cells = {(run.name, cell.id) for run in runs for cell in run.notebook.cells}
    assert len(links) == len(INVENTORY)
    assert set(links) <= cells
    assert "arXiv:2211.07309" in page
    cards = dict(re.findall(r'(?s)<article class="item" id="(.*?)">(.*?)</article>', page))
    for row in collect(runs).having("proved", "erratum", "reproduced"):
        is_formula = row.id.startswith(("eq-", "table-"))
        wanted = ["As printed", "As derived"] if is_formula else ["The paper says"]
        assert all(text in cards[row.id] for text in ["Sect. ", *wanted]), row.id
    assert re.findall(r'src="(?!figures/)([^"?]*)', page) == ["chapters/mathjax/MathJax.js"]


def test_the_summary_fits_one_screen():
    ids = ["eq-11", "eq-43", "claim/rule-of-thumb", "claim/identical-rejection", "table-5"]
    ledger = collect(complete(**{id: item(id, "qualified", "long story " * 50) for id in ids}))
    lines = summarise(ledger, 80, 22).splitlines()
    assert len(lines) <= 22
    assert max(map(len, lines)) < 80
    assert all(any(id in line for line in lines) for id in ids)
    tally = f"5 qualified, {len(INVENTORY) - 7} proved, 2 defined"
    assert lines[-1] == f"Verified. {len(INVENTORY)} items: {tally}."


def test_the_summary_starts_with_the_worst():
    changed = {"eq-2": item("eq-2", "erratum"), "eq-43": item("eq-43", "failed", "differs")}
    runs = complete(**changed)[1:]
    runs[0].problems.extend([Problem(runs[0].notebook.cells[0], "NameError: x")] * 3)
    assert summarise(collect(runs), 100, 24).splitlines()[:4] == [
        "FAILED    eq-43: differs",
        "ERROR     paper/2_continuous_time.ipynb, cell [7] (check()): NameError: x [and 2 more]",
        "MISSING   paper/2_continuous_time.ipynb: eq-1",
        "erratum   eq-2: shown",
    ]
