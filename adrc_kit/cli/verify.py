"""``adrc-kit verify``: run the paper's notebooks afresh and report what they show."""

import json
import shutil
import textwrap
from argparse import ArgumentParser, Namespace
from collections import Counter
from itertools import groupby
from pathlib import Path

from adrc_kit import output
from adrc_kit.cli import console
from adrc_kit.course import installation, notebook, prose, report
from adrc_kit.course.ledger import CATEGORIES, Ledger, collect
from adrc_kit.course.runner import run_all

# SymPy makes millions of small objects. Looking for garbage less often saves a tenth of the time.
_PRELUDE = "import gc; gc.set_threshold(100_000)"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the whole ledger as JSON")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the full report here")
    parser.add_argument("--all", action="store_true", help="also run the chapters of the course")
    console.add_run_options(parser)


def run(options: Namespace) -> int:
    paths = installation.paper_notebooks()
    if not paths:
        raise ValueError(f"no notebooks in {installation.COURSE / 'paper'}; install the kit again")
    if options.all:
        paths |= {path.name: path for path in installation.chapters()}
    notebooks = {name: prose.with_checks(notebook.read(path)) for name, path in paths.items()}
    if options.out:
        report.prepare(options.out)  # a bad folder should not cost a whole run
    finished = console.progress(len(notebooks), options.jobs)
    runs = run_all(
        notebooks, jobs=options.jobs, timeout=options.timeout, finished=finished, prelude=_PRELUDE
    )
    runs = [prose.without_checks(run) for run in runs]
    ledger = collect(runs)
    if options.json:
        print(json.dumps(ledger.as_json(), indent=2), flush=True)
        for error in _errors(ledger):
            console.error(error)
    else:
        columns, rows = shutil.get_terminal_size((100, 24))
        console.note("")
        print(summarise(ledger, columns, rows - 2), flush=True)
    if options.out:
        console.note(f"Open {report.write(options.out, ledger, runs)} for the full report.")
    elif not options.json:
        console.note("For every item with its evidence, add --out DIR or --json.")
    return 0 if ledger.passed else 1


def _errors(ledger: Ledger) -> list[str]:
    """Return each notebook's first error, since the later ones mostly follow from it."""
    lines = []
    for name, problems in groupby(ledger.problems, lambda problem: problem[0]):
        (_, first), *later = problems
        lines.append(f"{name}, {first} [and {len(later)} more]" if later else f"{name}, {first}")
    return lines


def _table(ledger: Ledger) -> list[str]:
    categories = [category for category in CATEGORIES if ledger.having(category)]
    counts = Counter(
        (row.evidence.notebook.removesuffix(".ipynb"), row.category) for row in ledger.rows
    )
    names = sorted({name for name, _ in counts})
    width = max(map(len, names))
    lines = [" ".join([" " * width, *categories])]
    for name in names:
        cells = (f"{counts[name, category] or '.':>{len(category)}}" for category in categories)
        lines.append(" ".join([name.ljust(width), *cells]))
    return lines


def summarise(ledger: Ledger, columns: int, rows: int) -> str:
    """Return the ledger on one screen: failures first and in full, errata and conditions cut."""
    width = min(max(columns, 60), 120) - 1
    wrapper = textwrap.TextWrapper(width, "", " " * 10, placeholder=" …", break_on_hyphens=False)

    def wrap(label: str, text: str, lines: int | None = None) -> list[str]:
        wrapper.initial_indent, wrapper.max_lines = f"{label:10}", lines
        return wrapper.wrap(text)

    head = []
    for row in ledger.having("failed"):
        head += wrap("FAILED", f"{row.id}: {row.evidence.text}")
    for error in _errors(ledger):
        head += wrap("ERROR", error, 4)
    for name, missing in groupby(ledger.having("missing"), lambda row: row.evidence.notebook):
        head += wrap("MISSING", f"{name}: {', '.join(row.id for row in missing)}", 2)

    outcome = "Verified" if ledger.passed else "NOT VERIFIED"
    broken = f"; {output.count(len(ledger.problems), 'error')}" if ledger.problems else ""
    closing = f"{outcome}. {len(ledger.rows)} items: {ledger.tally}{broken}."
    foot = ["", *_table(ledger), "", *textwrap.wrap(closing, width)]

    findings = [
        (row.verdict, f"{row.id}: {row.statement}") for row in ledger.having("erratum", "qualified")
    ]
    findings += [("condition", f"{row.id}: {row.condition}") for row in ledger.conditional]
    lines_each = max(1, (rows - len(head) - len(foot)) // max(len(findings), 1))
    for label, text in findings:
        head += wrap(label, text, lines_each)
    return "\n".join(head + foot).lstrip("\n")
