"""These tests run in the kernel in which nbval has just run a lesson or a notebook of the paper.

Run them with their notebook, as in `pytest notebooks/12_dead_time_and_noise.ipynb`. A test applies
to every such notebook, unless `@pytest.mark.notebook("12_*")` gives a pattern of their paths.
"""

import dataclasses
import types

import pytest

from adrc_kit.course import installation
from tests.in_kernel import recording


def pytest_collection_modifyitems(items):
    if not recording.notebook.name:
        raise pytest.UsageError(__doc__)
    items[:] = filter(applies, items)


def applies(item):
    mark = item.get_closest_marker("notebook")
    if mark is None:
        return True
    paths = list(installation.COURSE.glob(*mark.args))
    if not paths:  # the test would never run, and nobody would notice
        raise pytest.UsageError(f"{item.nodeid}: no notebook matches {mark.args[0]}")
    return installation.COURSE / recording.notebook.name in paths


@pytest.fixture(scope="session")
def notebook():
    """What the notebook did: its cells, explorers, records, and calls of `check` and `printed`."""
    # A copy of the calls, since cells that a test runs again still hold the spy on `printed`.
    return dataclasses.replace(recording.notebook, calls=list(recording.notebook.calls))


@pytest.fixture
def own(notebook):
    """The names that the notebook defines."""
    return types.SimpleNamespace(**notebook.names)
