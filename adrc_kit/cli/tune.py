"""``adrc-kit tune``: from a measured log to a tuned controller in C."""

import contextlib
import functools
import itertools
import sys
import textwrap
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

from adrc_kit import output
from adrc_kit.cli import console
from adrc_kit.cli.export import add_header_options, check_int16, limiter_from
from adrc_kit.controllers.discrete import FORMS
from adrc_kit.export import identifier
from adrc_kit.export.header import DTYPES
from adrc_kit.tuning import Model, identify, read_log, report, tune
from adrc_kit.tuning.wording import Facts, as_text, naming_flags

_READING = "time", "input", "output", "time_unit", "step", "start", "end", "setpoint"
_BOUNDS = "max_sensitivity", "max_overshoot", "max_noise_gain", "settling_time"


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
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write a report, the header and the JSON"
    )


def _is_ours(path: Path) -> bool:
    return output.is_sealed(path, "tune")


@contextlib.contextmanager
def _progress_bar() -> Iterator[Callable[[str, float], None]]:
    def write(line: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{line:50}\r", end="", file=sys.stderr, flush=True)

    def show(task: str, done: float) -> None:
        write(f"[{'#' * round(20 * done):20}] {task}")

    try:
        yield show
    finally:
        write("")


def _section(title: str, facts: Facts) -> str:
    return f"{title}\n{textwrap.indent(as_text(facts), '  ')}\n"


def _models(
    options: Namespace, shown: list[str], show: Callable[[str, float], None]
) -> list[Model]:
    models = []
    for k, file in enumerate(options.files, 1):
        which = f" {k} of {len(options.files)}" if len(options.files) > 1 else ""
        show(f"reading log{which}", 0)
        try:
            log = read_log(file, **{key: getattr(options, key) for key in _READING})
            shown.append(_section(f"Log{which}", log.facts()))
            models.append(identify(log, functools.partial(show, f"fitting model{which}")))
        except ValueError as error:
            raise ValueError(
                f"in {output.printable(file.name)}, {error}" if which else error
            ) from None
        shown.append(_section(f"Model{which}", models[-1].facts()))
    if len(models) > 1:
        rows = [
            (f"model {k}", "".join(f"{fit:8.1f}" for fit in fits))
            for k, fits in enumerate(report.cross_fits(models), 1)
        ]
        heading = ("", "".join(f"{f'log {k + 1}':>8}" for k in range(len(models))))
        shown.append(_section("Fit of each model to each log, in %", [heading, *rows]))
    return models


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
    shown: list[str] = []
    refusals: set[str] = set()
    with warnings.catch_warnings(record=True) as caught, naming_flags():

        def cautions() -> list[str]:
            # A refusal is told by the error, or by the forced tuning's own warning.
            texts = dict.fromkeys(str(each.message) for each in caught)
            return [text for text in texts if text not in refusals]

        try:
            with _progress_bar() as show:
                models = _models(options, shown, show)
                refusals.update(text for model in models for text in model.refusals)
                result = tune(
                    models,
                    options.dt,
                    limiter=limiter,
                    progress=functools.partial(show, "tuning"),
                    force=options.force,
                    form=form,
                    **{key: getattr(options, key) for key in _BOUNDS},
                )
                title = "Forced controller" if result.forced else "Controller"
                shown.append(_section(f"{title}, as predicted from the model", result.facts()))
                code = result.header(name, options.dtype)
                if paths or options.json:
                    show("comparing with PI and PID", 1)
                    written = report.Report(result, name, options.dtype, code, cautions())
                    figures = output.sealed(written.as_json(), "tune")
        finally:  # what was found so far helps to understand an error
            if shown and not options.json:
                print(*shown, sep="\n", end="", flush=True)
            for text in cautions():
                console.note(f"adrc-kit: warning: {text}")
    if options.json:
        print(figures.decode(), end="")
    if paths:
        page = output.sealed(written.page(), "tune")
        output.refuse_to_overwrite("--out", paths, _is_ours)  # the search took a while
        output.make_folder(options.out, "--out")
        for path, content in zip(paths, (page, code.encode(), figures), strict=True):
            output.replace(path, content)
        if not options.json:
            print(f"\nWrote {', '.join(map(str, paths))}")
        for message in _set_aside(options.out, paths[1]):
            console.note(message)
    return 0
