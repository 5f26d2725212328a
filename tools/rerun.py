"""Run notebooks in place and store clean outputs: python tools/rerun.py [NOTEBOOK ...]

With no argument it runs them all. It also checks the numbers and formulas in their Markdown. After
one of the paper's notebooks, it rewrites the generated part of docs/findings.md. A notebook whose
code fails is left as it was.
"""

import argparse
import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

import nbformat

from adrc_kit import output
from adrc_kit.cli import console
from adrc_kit.course import installation, notebook, prose
from adrc_kit.course.ledger import Ledger, Row, collect, stored_runs
from adrc_kit.course.runner import Run, run_all

FINDINGS = Path(__file__).resolve().parents[1] / "docs" / "findings.md"
MARK = "<!-- tools/rerun.py writes everything below from the ledger. -->\n"


def _section(title: str, entries: Iterable[tuple[str, str, str]]) -> str:
    lines = [
        f"- **{_escape(subject)}**: {_escape(text)} ([notebook](../notebooks/{name}))\n"
        for subject, text, name in entries
    ]
    return f"\n## {title}\n\n{''.join(lines) or 'None.'}"


def _escape(text: str) -> str:
    """Keep plain text plain in Markdown; an underscore inside a word is safe as it is."""
    return re.sub(r"[\\`*<\[$~]|(?<![^\W_])_", r"\\\g<0>", output.one_line(text))


def findings(ledger: Ledger) -> str:
    """The text of docs/findings.md for this ledger."""

    def entry(row: Row, text: str, notebook: str) -> tuple[str, str, str]:
        return f"{row.id}, {row.title}", text, notebook

    def rows(verdict: str) -> list[tuple[str, str, str]]:
        return [entry(r, r.statement, r.evidence.notebook) for r in ledger.having(verdict)]

    conditions = [
        entry(row, row.condition, row.argument.notebook)
        for row in ledger.conditional
        if row.argument
    ]
    return "".join(
        [
            FINDINGS.read_text("utf-8").partition(MARK)[0] + MARK,
            f"\nThe ledger has {len(ledger.rows)} items: {ledger.tally}.\n",
            _section("Errata", rows("erratum")),
            _section("True with a condition", rows("qualified") + conditions),
            _section("Slips that change no result", (note[:3] for note in ledger.slips)),
            _section(
                "Remarks, which are no faults of the paper", (note[:3] for note in ledger.remarks)
            ),
            _section("The kit's own choices", (note[:3] for note in ledger.choices)),
        ]
    )


def store(run: Run, before: bytes) -> bool:
    """Write a run over its notebook, unless it failed or the file has been edited meanwhile."""
    path = Path(run.name)
    faults = [str(problem) for problem in run.problems]
    faults += [
        f"cell [{cell.execution_count}] wrote to standard error: {output.text}"
        for cell in run.notebook.cells
        for output in cell.get("outputs", [])
        if output.get("name") == "stderr"
    ]
    if path.read_bytes() != before:
        faults.append("changed on disk during the run")
    for fault in faults:
        console.error(f"{path} not stored: {fault}")
    if not faults:
        output.replace(path, f"{nbformat.writes(run.notebook)}\n".encode())
    return not faults


def text_faults(path: Path) -> list[str]:
    """What is wrong with a notebook's Markdown, as far as can be told without running it."""
    return [
        f"{path}, text ({cell.source.strip().splitlines()[0][:50]}): {fault}"
        for cell in notebook.read(path).cells
        if cell.cell_type == "markdown"
        for fault in prose.faults(cell.source)
    ]


def rerun(paths: list[Path]) -> bool:
    """Run and store the notebooks. A wrong text is reported, and does not hold back the outputs.

    The outputs come from a run without the checks of the text, as a student's do. The tests run
    the notebook with them, and so they notice a check that changes what a later cell shows.
    """
    before = {str(path): path.read_bytes() for path in paths}
    notebooks = {str(path): notebook.read(path) for path in paths}
    runs = run_all(notebooks, finished=console.progress(len(notebooks)))
    stored = [store(run, before[run.name]) for run in runs]
    # After an error in the code, those in the text may only follow from it.
    sound = {run.name: notebooks[run.name] for run in runs if not run.problems}
    return check_texts(sound) and all(stored)


def check_texts(notebooks: Mapping[str, nbformat.NotebookNode]) -> bool:
    checked = {
        name: prose.with_checks(each) for name, each in notebooks.items() if prose.is_checked(each)
    }
    runs = [prose.without_checks(run) for run in run_all(checked, sliders=False)]
    for run in runs:
        for problem in run.problems:
            console.error(f"{run.name}, {problem}")
    return not any(run.problems for run in runs)


def main() -> int:
    console.accept_any_text()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, metavar="NOTEBOOK")
    parser.add_argument(
        "--no-run", action="store_true", help="only list what the Markdown leaves unaccounted for"
    )
    options = parser.parse_args()
    paper = installation.paper_notebooks()
    solutions = installation.chapters(installation.COURSE / "solutions")
    paths = options.notebooks or [*installation.chapters(), *solutions, *paper.values()]
    if options.no_run:
        faults = [fault for path in paths for fault in text_faults(path)]
        print("\n".join(faults) or "Every number and numbered formula is accounted for.")
        return 1 if faults else 0
    if not rerun(paths):
        return 1
    if not {path.resolve() for path in paths} & set(paper.values()):
        return 0
    ledger = collect(stored_runs())
    if not ledger.passed:
        console.error(f"{FINDINGS.name} not rewritten: {ledger.tally}; see adrc-kit verify")
        return 1
    output.replace(FINDINGS, findings(ledger).encode())
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (ValueError, OSError) as error:
        console.error(error)
        sys.exit(2)
