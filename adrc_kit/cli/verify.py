"""``adrc-kit verify``: run the course afresh and report what it shows of the paper."""

import json
import shutil
from argparse import Namespace

from adrc_kit.cli import console, installation, notebook, report, summary
from adrc_kit.cli.ledger import collect
from adrc_kit.cli.runner import run_all


def run(options: Namespace) -> int:
    installation.require_course()
    notebooks = {path.name: notebook.read(path) for path in installation.chapters()}
    if options.out:
        report.reserve(options.out)  # a bad folder should not cost a whole run
    runs = run_all(notebooks, jobs=options.jobs, timeout=options.timeout)
    ledger = collect(runs)
    if options.json:
        print(json.dumps(ledger.as_json(), indent=2), flush=True)
        for error in summary.errors(ledger):
            console.error(error)
    else:
        columns, rows = shutil.get_terminal_size((100, 24))
        console.note("")
        print(summary.summarise(ledger, columns, rows - 2), flush=True)
    if options.out:
        console.note(f"Open {report.write(options.out, ledger, runs)} for the full report.")
    elif not options.json:
        console.note("For every item with its evidence, add --out DIR or --json.")
    return 0 if ledger.passed else 1
