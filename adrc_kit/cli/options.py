"""The commands and their options."""

import argparse
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from adrc_kit.cli import console

FORMS = {
    "state-space": "StateSpaceADRC",
    "transfer-function": "TransferFunctionADRC",
    "dual-feedback": "DualFeedbackADRC",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        # Left alone, argparse takes -1e4 for an option.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        console.error(f"{message} (see {self.prog} --help)")
        self.exit(2)


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a positive number of seconds, got {text!r}")


def _jobs(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up, got {text!r}")
    return int(text)


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--jobs", type=_jobs, metavar="N", help="notebooks to run at once (default: one per core)")
    add("--timeout", type=_seconds, default=300.0, metavar="S", help="per cell (default: 300 s)")


def _add_design_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--order", type=int, required=True, help="order of the plant model, 1 to 6")
    add("--b0", type=float, required=True, help="gain of the plant model")
    add("--w-cl", type=float, required=True, help="closed-loop bandwidth in rad/s")
    add("--k-eso", type=float, required=True, help="observer bandwidth as a multiple of that")
    add("--dt", type=float, required=True, help="sampling interval in s")
    add("--tuning", choices=["discrete", "quasi-continuous"], default="discrete")


def _parser() -> _Parser:
    parser = _Parser(prog="adrc-kit", description="Learn, check and use discrete-time ADRC.")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str, **settings: Any) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, **settings)

    usage = "%(prog)s [DIR] [-- JUPYTER OPTIONS]"
    lab = command("lab", "open the course in JupyterLab", usage=usage)
    lab.add_argument(
        "folder",
        nargs="?",
        type=Path,
        metavar="DIR",
        help="work on a copy here (default: notebooks/ in a checkout, otherwise adrc-course)",
    )

    course = command("course", "copy the course, keeping every file that you have changed")
    course.add_argument("folder", type=Path, metavar="DIR")
    course.add_argument("--no-solutions", action="store_true", help="leave out worked solutions")

    verify = command("verify", "run the notebooks afresh and check the paper, item by item")
    verify.add_argument("--json", action="store_true", help="print the whole ledger as JSON")
    verify.add_argument("--out", type=Path, metavar="DIR", help="write the full report here")
    _add_run_options(verify)

    grade = command("grade", "run students' notebooks and list the exercises that they pass")
    grade.add_argument("notebooks", nargs="+", type=Path, metavar="NOTEBOOK")
    _add_run_options(grade)

    design = command("design", "print a design's gains and coefficients in full precision")
    _add_design_options(design)
    design.add_argument("--json", action="store_true", help="print them as JSON")

    export = command("export", "print a controller as a C header")
    _add_design_options(export)
    add = export.add_argument
    add("--form", choices=list(FORMS), default="state-space")
    add("--error-based", action="store_true", help="the error-based variant of that form")
    add("--low", type=float, help="lower limit of the control signal")
    add("--high", type=float, help="upper limit of the control signal")
    add("--rate", type=float, nargs="+", help="rate limit per second: one value, or FALL RISE")
    add("--name", default="adrc", help="prefix of the C names (default: adrc)")
    add("--dtype", choices=["float", "double"], default="float")
    return parser


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Read the command line; for `lab`, whatever follows `--` is kept for Jupyter."""
    own, jupyter = list(argv) or ["--help"], []
    if own[0] == "lab" and "--" in own:
        own, jupyter = own[: own.index("--")], own[own.index("--") + 1 :]
    parser = _parser()
    options, unknown = parser.parse_known_args(own, argparse.Namespace(jupyter=jupyter))
    if unknown:
        hint = "; options for Jupyter go after --" if options.command == "lab" else ""
        parser.prog += f" {options.command}"
        parser.error(f"unknown arguments: {' '.join(unknown)}{hint}")
    return options
