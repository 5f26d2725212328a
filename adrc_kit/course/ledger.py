"""The ledger: the records of a run, set against the inventory of the paper."""

import platform
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import metadata
from typing import Any, NamedTuple

import nbformat

from adrc_kit.course import installation
from adrc_kit.course.notebook import records
from adrc_kit.course.runner import Problem, Run
from adrc_kit.paper.inventory import ANY, DEFINITIONS, INVENTORY

SOURCE = {
    "preprint": "arXiv:2211.07309",
    "version": "unknown",
    "doi": "10.1007/s11768-023-00127-0",  # of the journal's version, which was not available
}

# In the order in which a reader should see them.
VERDICTS = {
    "failed": "the check did not hold",
    "missing": "the check never ran",
    "erratum": "the printed form is shown to be wrong, and the corrected form is proved",
    "qualified": "true under a condition that the evidence states, with a counter-example computed",
    "proved": "derived from earlier items; the difference from the printed form is exactly zero",
    "reproduced": "shown by computation, within a stated tolerance",
    "defined": "a definition or an earlier equation restated, with nothing to prove",
}
# A diagram has the verdict "defined", but is counted apart.
CATEGORIES = VERDICTS | {"drawn": "the kit's own drawing, which tests no result of the authors"}

_SHOWN = ("section", "asserts", "printed", "derived")  # from an item's record, as they are
_PACKAGES = "control ipywidgets matplotlib nbclient numpy schemdraw scipy sympy"


@dataclass(frozen=True)
class Evidence:
    """What one check recorded, and in which cell."""

    text: str  # all of it, on one line
    notebook: str
    cell: str = ""  # its id
    statement: str = ""  # the text without its facts
    facts: Sequence[str] = ()
    orders: Sequence[int] = ()  # those that it tried one by one
    lemmas: Sequence[str] = ()
    condition: str = ""
    holds: bool = True


@dataclass(frozen=True)
class Row:
    """An item of the paper with its verdict."""

    id: str
    verdict: str
    evidence: Evidence
    section: str = ""
    asserts: str = ""  # what a claim says, in the kit's words
    printed: str = ""  # LaTeX, like the next
    derived: str = ""
    argument: Evidence | None = None  # extends the proof to every order
    code: Evidence | None = None  # compares the kit's own code with the item

    @property
    def title(self) -> str:
        return INVENTORY[self.id].title if self.id in INVENTORY else ""

    @property
    def category(self) -> str:
        is_diagram = self.verdict == "defined" and self.id.startswith("fig-")
        return "drawn" if is_diagram else self.verdict

    @property
    def statement(self) -> str:
        return self.evidence.statement or self.evidence.text

    @property
    def condition(self) -> str:
        return self.argument.condition if self.argument else ""


class Note(NamedTuple):
    """A choice of the kit's own, or a remark on the paper."""

    subject: str
    text: str
    notebook: str
    cell: str


@dataclass
class Ledger:
    rows: list[Row] = field(default_factory=list)
    problems: list[tuple[str, Problem]] = field(default_factory=list)  # with the notebook's name
    choices: list[Note] = field(default_factory=list)
    slips: list[Note] = field(default_factory=list)
    remarks: list[Note] = field(default_factory=list)
    figures: dict[str, list[str]] = field(default_factory=dict)  # id -> PNGs in base64

    def having(self, *categories: str) -> list[Row]:
        return [row for category in categories for row in self.rows if row.category == category]

    @property
    def conditional(self) -> list[Row]:
        """The proved items that can be used at every order only under a condition."""
        return [row for row in self.having("proved") if row.condition]

    @property
    def passed(self) -> bool:
        return not self.problems and not self.having("failed", "missing")

    @property
    def tally(self) -> str:
        counts = Counter(row.category for row in self.rows)
        general = sum(row.argument is not None for row in self.having("proved"))
        words = {
            "erratum": "erratum" if counts["erratum"] == 1 else "errata",
            "proved": f"proved ({general} for every order)" if general else "proved",
            "drawn": "drawn by the kit",
        }
        return ", ".join(
            f"{counts[name]} {words.get(name, name)}" for name in CATEGORIES if counts[name]
        )

    def as_json(self) -> dict[str, Any]:
        items = list(map(_as_json, self.rows))
        return {"format": 1, "versions": versions(), "items": items, "source": SOURCE}


def _as_json(row: Row) -> dict[str, Any]:
    item: dict[str, Any] = {
        "id": row.id,
        "verdict": row.verdict,
        "notebook": row.evidence.notebook,
        "evidence": row.evidence.text,
    }
    # Earlier releases gave the two definitions orders, so a program may expect the key.
    if row.verdict in ("proved", "erratum") or row.id in DEFINITIONS:
        item["orders"] = "all" if row.argument else list(row.evidence.orders)
    if row.argument:
        item["evidence"] += f" For every order, in {row.argument.notebook}: {row.argument.text}"
    optional = {name: getattr(row, name) for name in _SHOWN} | {
        "own_drawing": row.category == "drawn",
        "orders_written_out": row.argument and list(row.evidence.orders),
        "lemmas": row.argument and list(row.argument.lemmas),
        "condition": row.condition,
        "code_orders": row.code and list(row.code.orders),
        "code_evidence": row.code and row.code.text,
    }
    return item | {key: value for key, value in optional.items() if value}


def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "adrc-kit": installation.version()}
    for package in _PACKAGES.split():
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found


def _migrated(record: dict[str, Any]) -> dict[str, Any]:
    """Return a record without what the released notebooks claimed beyond their evidence."""
    match record:
        case {"id": str(id), "verdict": "proved"} if id in DEFINITIONS:
            return record | {"verdict": "defined", "orders": []}
        case {"kind": "every-order", "id": str(id), "holds": True} if id in DEFINITIONS:
            return {"kind": "withdrawn"}
        case {"orders": "all"}:  # said of any formula without n, where now it takes an argument
            return record | {"orders": []}
    return record


def _evidence(record: Mapping[str, Any], notebook: str, cell: str) -> Evidence:
    known = ("statement", "facts", "orders", "lemmas", "condition", "holds")
    details = {name: record[name] for name in known if record.get(name) is not None}
    return Evidence(record["evidence"], notebook, cell, **details)


def _failed(row: Row, reason: str, source: Evidence | None = None) -> Row:
    source = source or row.evidence
    return replace(row, verdict="failed", evidence=Evidence(reason, source.notebook, source.cell))


def _judge(id: str, recorded: list[Row]) -> Row:
    """Return the one row for an id, out of all that were recorded for it."""
    if id not in INVENTORY:
        return _failed(recorded[0], "not an item of the paper")
    if not recorded:
        return Row(id, "missing", Evidence(VERDICTS["missing"], f"{INVENTORY[id].notebook}.ipynb"))
    row = min(recorded, key=lambda row: row.verdict != "failed")
    if row.verdict != "failed" and len(recorded) > 1:
        places = ", ".join(dict.fromkeys(row.evidence.notebook for row in recorded))
        return _failed(row, f"recorded more than once, in {places}")
    if row.verdict not in VERDICTS:
        return _failed(row, f"unknown verdict {row.verdict!r}")
    return row


def _supported(row: Row, arguments: list[Evidence], code: list[Evidence]) -> Row:
    """Add the argument for every order and the check of the code. Either can fail the item."""
    if row.verdict in ("failed", "missing"):
        return row
    for subject, found in ("the argument for every order", arguments), ("the kit's code", code):
        for evidence in found:
            if not evidence.holds:
                return _failed(row, f"{subject} does not hold: {evidence.text}", evidence)
        if len(found) > 1:
            return _failed(row, f"{subject} is recorded more than once", found[1])
    if arguments and INVENTORY[row.id].orders is not ANY:
        return _failed(row, "not stated for any n, so it cannot hold for all", arguments[0])
    if arguments and row.verdict not in ("proved", "erratum"):
        return _failed(row, f"{row.verdict}, so there is no proof to extend", arguments[0])
    return replace(row, argument=next(iter(arguments), None), code=next(iter(code), None))


def collect(runs: Iterable[Run]) -> Ledger:
    ledger = Ledger()
    recorded: dict[str, list[Row]] = {id: [] for id in INVENTORY}
    support: dict[tuple[str, str], list[Evidence]] = defaultdict(list)  # by kind and id
    for run in runs:
        ledger.problems += [(run.name, problem) for problem in run.problems]
        for fields, cell, output in records(run.notebook):
            place = run.name, cell.id
            match record := _migrated(fields):
                case {"kind": "item", "id": str(id), "verdict": verdict, "evidence": _}:
                    shown = {name: record[name] for name in _SHOWN if name in record}
                    row = Row(id, verdict, _evidence(record, *place), **shown)
                    recorded.setdefault(id, []).append(row)
                case {"kind": "every-order" | "code", "id": str(id), "holds": _, "evidence": _} if (
                    id in INVENTORY
                ):
                    support[record["kind"], id].append(_evidence(record, *place))
                case {"kind": "figure", "id": id} if id in INVENTORY and "image/png" in output.data:
                    ledger.figures.setdefault(id, []).append(output.data["image/png"])
                case {"kind": "choice", "what": what, "value": value}:
                    ledger.choices.append(Note(what, value, *place))
                case {"kind": "remark", "where": where, "text": text}:
                    notes = ledger.slips if record.get("slip") else ledger.remarks
                    notes.append(Note(where, text, *place))
                case {"kind": "exercise" | "withdrawn"}:
                    pass  # these say nothing about the paper
                case _:
                    ledger.problems.append((run.name, Problem(cell, f"unusable record {fields}")))
    for id, rows in recorded.items():
        row = _judge(id, rows)
        ledger.rows.append(_supported(row, support["every-order", id], support["code", id]))
    return ledger


def stored_runs() -> list[Run]:
    """Return the paper's notebooks with the outputs that are stored in them, and run nothing."""
    paths = installation.paper_notebooks()
    return [Run(name, nbformat.read(path, 4), []) for name, path in paths.items()]
