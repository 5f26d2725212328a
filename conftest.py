"""How the suite runs: which tests are slow, which go first, and how notebooks are run."""

import contextlib
import gc
import os
import signal
import sys
from collections.abc import Iterator

import pytest

from tests import nbval_steps, warm_kernels

# All that run notebooks, a browser or an installer are slow without saying so.
SLOW = (
    "notebooks/",
    "tests/browser/",
    "tests/install/",
    "tests/website/",
    "tests/released/test_notebooks.py",
)
# A file stays with one worker. The longest go first, so that no worker starts one near the end.
FIRST = (
    "tests/released/test_notebooks.py",
    "tests/website/",
    "tests/install/test_wheel.py",
    "tests/cli/test_mutations.py",
    "tests/browser/",
    "notebooks/",
    "tests/tuning/",
    "tests/cli/",
)
# These test what notebooks compute. Tests of how kernels start and stop need ordinary ones.
WARM = (
    "notebooks/",
    "tests/released/",
    "tests/cli/test_mutations.py",
    "tests/test_warm_kernels.py",
)

collect_ignore = ["tests/in_kernel"]  # each notebook's last step runs these

_LAUNCHER = pytest.StashKey[str]()


def pytest_configure() -> None:
    # A shell's background job ignores SIGINT, and so would every process that a test interrupts.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _rank(item: pytest.Item) -> int:
    return next((i for i, start in enumerate(FIRST) if item.nodeid.startswith(start)), len(FIRST))


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> Iterator[None]:
    for item in items:  # before -m selects
        if item.nodeid.startswith(SLOW):
            item.add_marker(pytest.mark.slow)
    yield
    items.sort(key=_rank)
    gc.freeze()  # the collector need not walk through every library and test again and again


def _launcher(config: pytest.Config) -> str:
    if _LAUNCHER not in config.stash:
        stack = contextlib.ExitStack()
        config.add_cleanup(stack.close)
        config.stash[_LAUNCHER] = stack.enter_context(warm_kernels.server())
    return config.stash[_LAUNCHER]


@pytest.hookimpl(wrapper=True)  # and no fixture, since nbval starts its kernel before those
def pytest_runtest_protocol(item: pytest.Item) -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        if sys.platform == "linux" and item.nodeid.startswith(WARM):  # elsewhere forks are unsafe
            patch.setenv("PYTHONPATH", _launcher(item.config), prepend=os.pathsep)
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector: pytest.Collector) -> Iterator[None]:
    report = yield
    if collector.nodeid.startswith("notebooks/") and collector.path.suffix == ".ipynb":
        # nbval passes over an animation's drawing, as it does over any PNG.
        collector.sanitize_patterns["data:image/svg[^']*"] = "an animation"
        if report.result:  # the glossary has no code
            report.result = nbval_steps.with_steps(collector, report.result)
    return report
