"""What a notebook does as nbval runs it. tests/nbval_steps.py calls this in the kernel."""

import builtins
import os
import unittest
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from IPython import get_ipython

from adrc_kit import paper
from adrc_kit.classroom import Explorer
from adrc_kit.course import prose

HERE = Path(__file__).parent


@dataclass(repr=False)  # or a failure's report would spend a minute on printing every name
class Cell:
    source: str
    is_code: bool
    names: dict  # that were defined before it
    records: list = field(default_factory=list)


@dataclass(repr=False)
class Notebook:
    name: str = ""  # its path within the course
    names: dict = field(default_factory=dict)
    cells: list = field(default_factory=list)
    explorers: list = field(default_factory=list)
    calls: list = field(default_factory=list)  # of `check` and `printed`, in order

    @property
    def records(self):
        return [record for cell in self.cells for record in cell.records]


notebook = Notebook()  # a kernel runs only one
_spies = pytest.MonkeyPatch()
_checker = None


def _spy(owner, name, note):
    """Call `note` with the arguments of each call of a function, before the function runs."""
    original = getattr(owner, name)

    def wrapper(*args, **kwargs):
        note(*args, **kwargs)
        return original(*args, **kwargs)

    _spies.setattr(owner, name, wrapper)


def _note_cell(source, is_code):
    notebook.cells.append(Cell(source, is_code, dict(notebook.names)))


def _note_records(*_, metadata=None, **__):
    notebook.cells[-1].records += (metadata or {}).get("adrc_kit", [])


def _note_printed(*args, **kwargs):
    notebook.calls.append(("printed", args, kwargs))


def _note_check(method):
    return lambda _self, *args, **kwargs: notebook.calls.append((method, args, kwargs))


def start(name, warning_filters):
    """Begin to record, and make warnings errors as in every other test."""
    global _checker
    shell = get_ipython()
    notebook.name, notebook.names = name, shell.user_ns
    _checker = prose.Checker(shell.user_ns)
    shell.events.register("pre_run_cell", lambda cell: _note_cell(cell.raw_cell, is_code=True))
    _spy(shell.display_pub, "publish", _note_records)
    _spy(Explorer, "__init__", lambda explorer, /, *_, **__: notebook.explorers.append(explorer))
    _spy(paper, "printed", _note_printed)
    for method in "__call__", "table", "erratum":
        _spy(type(paper.check), method, _note_check(method))
    for line in warning_filters:
        action, message, category = f"{line}::".split(":")[:3]
        warnings.filterwarnings(action, message, getattr(builtins, category or "Warning"))


def check_text(source):
    _note_cell(source, is_code=False)
    try:
        _checker(source)
    except prose.ProseError as error:
        raise prose.ProseError(f"in the cell {source.strip()[:50]!r}: {error}") from None


class _Skips:
    """A pytest plugin that keeps the reason for each skip."""

    def __init__(self):
        self.reasons = set()

    def pytest_runtest_logreport(self, report):
        if report.skipped:
            self.reasons.add(report.longrepr[-1])


def run_tests():
    """Run the tests of this folder that apply to the notebook. Their report is printed."""
    _spies.undo()
    os.environ.pop("PYTEST_ADDOPTS", None)  # which is meant for the outer run
    skips = _Skips()
    options = [
        "--override-ini=addopts=--import-mode=importlib",
        f"--confcutdir={HERE.parent}",  # the root's conftest.py is the outer run's too
        "--disable-plugin-autoload",
        "-pno:cacheprovider",
        "-pno:faulthandler",  # which needs a real file as standard error
        "--capture=sys",
        "--color=no",
        "--quiet",
    ]
    if pytest.main([str(HERE), *options], plugins=[skips]) != pytest.ExitCode.OK:
        raise AssertionError(f"tests/in_kernel failed on {notebook.name}")
    if skips.reasons:
        raise unittest.SkipTest(f"passed, but for some tests: {'; '.join(sorted(skips.reasons))}")
