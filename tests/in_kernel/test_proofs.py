"""A notebook records its items, and each of its checks can fail."""

import inspect

import matplotlib.pyplot as plt
import pytest
import sympy as sp

from adrc_kit.course import prose
from adrc_kit.paper import CheckError, check, preprint
from adrc_kit.paper.facts import flattened
from adrc_kit.paper.inventory import INVENTORY
from adrc_kit.paper.preprint import TABLES
from adrc_kit.paper.symbols import coefficients, e

NUDGE = sp.Rational(1, 10**20)  # a comparison at sample points would miss it


def misprint(patch, id, change):
    """Alter what the print of one item says, and leave the others as they are."""
    transcribed = preprint.transcribed

    def altered(asked, n=None):
        return change(transcribed(asked, n)) if asked == id else transcribed(asked, n)

    patch.setattr(preprint, "transcribed", altered)


def nudged(index):
    def change(value):
        parts = flattened(value)
        parts[index] = parts[index] * (1 + NUDGE) if parts[index] != 0 else NUDGE
        return parts

    return change


def slips_in_43():
    """A little off, with a sign slip, and with a sign slip in place of its swap."""
    beta, gamma = coefficients("beta", 0, 1), coefficients("gamma", 0, 1)
    swap = dict(zip([*beta, *gamma], [*gamma, *beta], strict=True))
    yield lambda form: form * (1 + NUDGE)
    yield lambda form: form.subs(e, -e)
    yield lambda form: form.xreplace(swap).subs(e, -e)


@pytest.fixture
def stem(notebook):
    """The notebook's name, as the inventory has it."""
    return notebook.name.removesuffix(".ipynb")


def test_it_records_its_items_once_each(notebook, stem):
    if not notebook.name.startswith("paper/"):
        assert {record["kind"] for record in notebook.records} <= {"exercise"}
    recorded = [record["id"] for record in notebook.records if record["kind"] == "item"]
    assert sorted(recorded) == sorted(id for id, i in INVENTORY.items() if i.notebook == stem)


def test_each_proof_rejects_an_altered_print(notebook, monkeypatch):
    rejected = set()
    for method, args, kwargs in notebook.calls:
        if method == "table":
            for name, entry in TABLES[args[0]].items():
                id = f"table-{args[0]}/{name}"
                with monkeypatch.context() as patch, pytest.raises(CheckError, match=f"^{id}:"):
                    patch.setitem(TABLES[args[0]], name, f"{entry} + 10^{{-20}}")
                    check.table(*args, **kwargs)
                rejected.add(id)
        elif method == "__call__":
            call = inspect.signature(check).bind(*args, **kwargs).arguments
            id, n = call["id"], next(iter(call.get("orders") or [None]))
            call |= {"orders": n and [n], "show": 0}
            check(**call)
            for index in range(len(flattened(preprint.transcribed(id, n)))):
                with (
                    monkeypatch.context() as patch,
                    pytest.raises(CheckError, match=f"^{id}: NOT TRUE: derived"),
                ):
                    misprint(patch, id, nudged(index))
                    check(**call)
            rejected.add(id)
        elif method == "erratum":  # a second slip must not pass for the one that is named
            for slip in slips_in_43():
                with monkeypatch.context() as patch, pytest.raises(CheckError, match="corrected"):
                    misprint(patch, args[0], slip)
                    check.erratum(*args, **kwargs | {"orders": [1]})
            rejected.add(args[0])
    proved = {r["id"] for r in notebook.records if r.get("verdict") in ("proved", "erratum")}
    formulas = preprint.EQUATIONS | preprint.CLAIMS
    assert rejected == {id for id in proved if id in formulas or id.startswith("table")}


def test_no_result_is_looked_up_before_it_is_proved(notebook, stem):
    looked_up = set()
    for method, (first, *_), _ in notebook.calls:
        if method == "printed":
            looked_up.add(first.split("/")[0] if first.startswith("table") else first)
        elif method != "erratum":  # which has to look at the print
            assert (f"table-{first}" if method == "table" else first) not in looked_up
    later = {id.split("/")[0] for id, item in INVENTORY.items() if item.notebook > stem}
    if any(item.notebook == stem for item in INVENTORY.values()):
        assert not looked_up & later


# The section, a text in its notebook, what replaces that, and how the error must begin.
SLIPS = {
    "Fig. 5 shows Fig. 4": (
        4,
        'discrete tuning", discrete)',
        'discrete tuning", quasi_continuous)',
        "fig-5",
    ),
    "another observer": (4, '"k_eso": 10}', '"k_eso": 20}', "fig-4: .*NOT TRUE: every run: k_eso"),
    "another plant": (
        4,
        "ct.tf(1, [1, 1])",
        "ct.tf(1, [1, 2])",
        "fig-4: .*NOT TRUE: every run: pole",
    ),
    "Fig. 3's labels": (4, "$k_{i + 1}$", "$k_{n - i}$", "fig-3: .*NOT TRUE: each curve"),
    "another diagram": (3, "diagram(2)", "diagram(9)", "fig-2"),
    "the example's filter": (7, "dt / 750e-6", "dt / 600e-6", "fig-14"),
    "the example's noise": (7, "load, noise=0.02", "load, noise=0", "fig-14"),
    "the example's delay": (7, "noise=noise, delay=1", "noise=noise, delay=0", "fig-14"),
    "a number in the text": (6, "magnitude 1.173", "magnitude 1.137", "neither computed nor given"),
}


def replay(notebook, old, new):
    """Run the notebook again from the cell in which a text is replaced."""
    (first,) = (i for i, cell in enumerate(notebook.cells) if old in cell.source)
    names = dict(notebook.cells[first].names)
    check_text = prose.Checker(names)
    for cell in notebook.cells[first:]:
        source = cell.source.replace(old, new)
        if cell.is_code:
            exec(source, names)
        else:
            check_text(source)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        pytest.param(*slip, id=name, marks=pytest.mark.notebook(f"paper/{section}_*"))
        for name, (section, *slip) in SLIPS.items()
    ],
)
def test_a_slip_in_a_notebook_fails_its_check(notebook, monkeypatch, old, new, message):
    monkeypatch.setattr(plt, "show", lambda: None)  # which would draw each figure for nobody
    with pytest.raises(AssertionError, match=f"^{message}"):
        replay(notebook, old, new)
    plt.close("all")
