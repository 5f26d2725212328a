"""``adrc-kit tune``: from a measured log to a tuned controller in C."""

import functools
import itertools
import json
import sys
import textwrap
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from adrc_kit import output
from adrc_kit.cli import console
from adrc_kit.cli.export import add_header_options, check_int16, limiter_from
from adrc_kit.controllers.discrete import FORMS
from adrc_kit.export import identifier
from adrc_kit.export.header import DTYPES
from adrc_kit.tuning import Model, identify, read_log, report, tune
from adrc_kit.tuning.identification.model import cross_fit
from adrc_kit.tuning.wording import Facts, as_text, naming_flags

_READING = "time", "input", "output", "time_unit", "step", "start", "end", "setpoint"
_TUNING = "dt", "max_sensitivity", "max_overshoot", "max_noise_gain", "settling_time", "force"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="a step test, as text or xlsx; with several, one tuning serves all",
    )
    add = parser.add_argument_group("the log; a column is a name, or a number from 1").add_argument
    add("--time", metavar="C", help="the column of time")
    add("--input", metavar="C", help="the column of the plant's input")
    add("--output", metavar="C", help="the column of the plant's output")
    add("--setpoint", metavar="C", help="the column of the set-point, if a controller ran")
    add(
        "--time-unit",
        metavar="U",
        help="s, ms, us, ns, min, h, d or seconds per tick; dmy or mdy for dates",
    )
    add(
        "--step",
        type=float,
        nargs=2,
        metavar=("BEFORE", "AFTER"),
        help="if the log lacks its input",
    )
    add("--start", type=float, metavar="S", help="skip what comes before S seconds")
    add("--end", type=float, metavar="S", help="skip what comes after S seconds")
    add = parser.add_argument_group("the tuning").add_argument
    add("--dt", type=float, metavar="T", help="sampling interval in s (default: the log's)")
    add("--max-sensitivity", type=float, default=1.6, metavar="M", help="default: 1.6")
    add("--max-overshoot", type=float, default=0.1, metavar="F", help="a fraction (default: 0.1)")
    add("--max-noise-gain", type=float, metavar="G", help="default: from the log's noise")
    add(
        "--settling-time", type=float, metavar="S", help="the most robust tuning that is this quick"
    )
    add("--force", action="store_true", help="tune even on a log that would be refused")
    add_header_options(parser)
    add = parser.add_argument
    add("--form", choices=list(FORMS), help="default: state-space, or scaled for int16")
    add("--dtype", choices=DTYPES, default="float", help="the C type; int16 needs a log in counts")
    add("--json", action="store_true", help="print the result as JSON")
    add("--out", type=Path, metavar="DIR", help="write a report, the header and the JSON")


def _is_ours(path: Path) -> bool:
    return output.is_sealed(path, "tune")


def _status(line: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{line:50}\r", end="", file=sys.stderr, flush=True)


def _progress(work: str, done: float) -> None:
    _status(f"[{'#' * round(20 * done):20}] {work}")


def _show(options: Namespace, title: str, facts: Facts, end: str = "\n\n") -> None:
    """Print a result as soon as it is known, since it helps to understand a later error."""
    if not options.json:
        _status("")
        print(title, textwrap.indent(as_text(facts), "  "), sep="\n", end=end, flush=True)


def _model(options: Namespace, file: Path, which: str) -> Model:
    _progress(f"reading log{which}", 0)
    try:
        log = read_log(file, **{key: getattr(options, key) for key in _READING})
        _show(options, f"Log{which}", log.facts())
        model = identify(log, functools.partial(_progress, f"fitting model{which}"))
    except ValueError as error:
        where = f"in {output.printable(file.name)}, " if which else ""
        raise ValueError(f"{where}{error}") from None
    _show(options, f"Model{which}", model.facts())
    return model


def _cross_fits(options: Namespace, models: list[Model]) -> list[list[float]]:
    fits = [[cross_fit(model, other) for other in models] for model in models]
    if len(models) > 1:
        table = [("", "".join(f"{f'log {k + 1}':>8}" for k in range(len(models))))]
        for k, row in enumerate(fits, 1):
            table.append((f"model {k}", "".join(f"{fit:8.1f}" for fit in row)))
        _show(options, "Fit of each model to each log, in %", table)
    return fits


def _set_aside(folder: Path, header: Path) -> Iterator[str]:
    """Move earlier runs' headers out of the way, since the new report does not describe them."""
    for old in sorted(folder.glob("*.h")):
        if not old.is_symlink() and old.is_file() and not old.samefile(header) and _is_ours(old):
            names = (f"{old.name}.{k}" for k in itertools.count(1))
            new = next(folder / name for name in names if not (folder / name).exists())
            old.rename(new)
            yield f"Renamed {old} to {new.name}, since it is from an earlier run"


def run(options: Namespace) -> int:
    name, limiter = identifier(options.name), limiter_from(options)
    form = options.form or ("scaled" if options.dtype == "int16" else "state-space")
    check_int16(options, form)  # now, and not only after the search
    names = "report.html", f"{name}.h", "tuning.json"
    paths = [options.out / each for each in names] if options.out else []
    output.refuse_to_overwrite("--out", paths, _is_ours)
    models: list[Model] = []
    with warnings.catch_warnings(record=True) as caught, naming_flags():

        def cautions() -> list[str]:
            # A refusal is told by the error, or by the forced tuning's own warning.
            texts = dict.fromkeys(str(each.message) for each in caught)
            return [text for text in texts if not any(text in model.refusals for model in models)]

        try:
            for k, file in enumerate(options.files, 1):
                which = f" {k} of {len(options.files)}" if len(options.files) > 1 else ""
                models.append(_model(options, file, which))
            fits = _cross_fits(options, models)
            wishes = {key: getattr(options, key) for key in _TUNING}
            progress = functools.partial(_progress, "tuning")
            result = tune(models, limiter=limiter, progress=progress, form=form, **wishes)
            title = "Forced controller" if result.forced else "Controller"
            _show(options, f"{title}, as predicted from the model", result.facts(), end="\n")
            code = result.header(name, options.dtype)
            if not paths and not options.json:
                return 0
            _progress("comparing with PI and PID", 1)
            summary = report.summary(result, name, options.dtype, cautions(), fits)
        finally:
            _status("")
            for text in cautions():
                console.warning(text)
    figures = output.sealed(json.dumps(summary, indent=2, allow_nan=False) + "\n", "tune")
    if options.json:
        print(figures.decode(), end="")
    if paths:
        page = output.sealed(report.page(result, summary, code), "tune")
        output.refuse_to_overwrite("--out", paths, _is_ours)  # the search took a while
        output.make_folder(options.out, "--out")
        for path, content in zip(paths, (page, code.encode(), figures), strict=True):
            output.replace(path, content)
        if not options.json:
            print(f"\nWrote {', '.join(map(str, paths))}")
        for message in _set_aside(options.out, paths[1]):
            console.note(message)
    return 0
