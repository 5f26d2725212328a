"""Running notebooks afresh, several at once, and noting every error with its cell.

Each runs in a kernel of this very interpreter, in a scratch folder. No kernel outlives its job.
"""

import asyncio
import contextlib
import copy
import logging
import math
import os
import signal
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

import nbformat
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from adrc_kit import output
from adrc_kit.course import installation
from adrc_kit.course.notebook import tidy

_START_TIMEOUT = 120  # s; a first start may compile every library that the kernel imports
_INTERRUPT_TIMEOUT = 10  # s; a kernel that has not answered by then is replaced
_MOST_OUTPUT = 20_000_000  # characters kept of one cell, which may print in an endless loop
_MOST_JOBS = 8  # each kernel takes some hundred megabytes
_MOST_RESTARTS = 5  # each one runs the earlier cells again
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_WIDGET = "__import__('ipywidgets').widget_serialization['from_json']('IPY_MODEL_{}', None)"

Files = Mapping[str, Callable[[], bytes]]  # how to read each, by its relative path


class KernelStartError(OSError):
    pass


class Problem(NamedTuple):
    """An error in a cell or in one of its widgets, or a cell that hung."""

    cell: NotebookNode
    message: str

    def __str__(self) -> str:
        first_line = self.cell.source.strip().partition("\n")[0][:50]
        return f"cell [{self.cell.execution_count or ' '}] ({first_line}): {self.message}"


class Run(NamedTuple):
    name: str
    notebook: NotebookNode
    problems: list[Problem]
    # Every record that the kernel sent and its cell's index, even if the output was then cleared.
    heard: Sequence[tuple[dict[str, Any], int]] = ()


class _Outcome(NamedTuple):
    """What one cell did."""

    cell: NotebookNode
    errors: list[str]
    records: list[dict[str, Any]]


class _Manager(AsyncKernelManager):
    @property
    def kernel_spec(self) -> KernelSpec:
        """Stand in for the user's kernelspecs, which may point to any Python."""
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*command, "--HistoryManager.enabled=False"], language="python")


def _one_step(slider: dict[str, Any]) -> dict[str, Any]:
    """Return the change that an arrow key makes to a slider's state, as a browser sends it."""

    def beside(value: Any, low: float, high: float, step: float) -> Any:
        if not isinstance(value, list):
            return value + step if value + step <= high else max(value - step, low)
        first, last = value  # a range: narrow it, or else widen it
        if first < last:
            return min(first + step, last), last
        return max(first - step, low), min(last + step, high)

    if "index" in slider:
        return {"index": beside(slider["index"], 0, len(slider["_options_labels"]) - 1, 1)}
    low, high = slider["min"], slider["max"]
    step = slider["step"] or (high - low) / 100
    if base := slider.get("base"):  # the limits and the step are then exponents
        return {"value": base ** beside(math.log(slider["value"], base), low, high, step)}
    return {"value": beside(slider["value"], low, high, step)}


class _Client(NotebookClient):
    """Watches the kernel's messages, since an Output widget keeps errors out of the notebook."""

    def __init__(self, notebook: NotebookNode, manager: AsyncKernelManager, limit: float) -> None:
        super().__init__(copy.deepcopy(notebook), manager, allow_errors=True, record_timing=False)
        self.log = logging.Logger("nbclient", logging.CRITICAL)  # its errors are reported here
        self.manager, self.limit = manager, limit
        self.alive = True
        self.stopped: set[int] = set()  # the cells that hung or killed the kernel
        self.sliders: dict[str, NotebookNode] = {}  # by model id, the cell that made each

    def process_message(
        self, msg: dict[str, Any], cell: NotebookNode, cell_index: int
    ) -> NotebookNode | None:
        kind, content = msg["msg_type"], msg["content"]
        if kind == "error":
            self.outcome.errors.append(output.one_line(f"{content['ename']}: {content['evalue']}"))
        elif kind == "comm_open":
            if content["data"].get("state", {}).get("_model_name", "").endswith("SliderModel"):
                self.sliders[content["comm_id"]] = cell
        elif kind == "comm_close":
            self.sliders.pop(content["comm_id"], None)
        elif kind in ("stream", "display_data"):
            records = (content.get("metadata") or {}).get("adrc_kit")
            if isinstance(records, list):
                self.outcome.records.extend(each for each in records if isinstance(each, dict))
            self.room -= len(str(content))
            if self.room < 0:
                return None
        try:
            return super().process_message(msg, cell, cell_index)
        finally:
            # nbclient answers an Output widget past the event loop, which can swallow ZeroMQ's
            # only signal that the cell's reply has come. Reading `events` renews the signal.
            _ = cast(Any, self.kc).shell_channel.socket.events

    async def run_cell(self, index: int, prompt: int | None = None) -> _Outcome:
        """Run one cell. If it hangs, interrupt it."""
        cell = self.nb.cells[index]
        self.outcome: _Outcome = _Outcome(cell, [], [])
        self.room: int = _MOST_OUTPUT
        task = asyncio.ensure_future(self.async_execute_cell(cell, index, prompt))
        try:
            await asyncio.wait([task], timeout=self.limit)
            if task.done():
                task.result()
            else:
                self.stopped.add(index)
                await self.manager.interrupt_kernel()
                await asyncio.wait([task], timeout=_INTERRUPT_TIMEOUT)
                self.alive = task.done() and not task.exception()
                self.outcome.errors[:] = [f"still running after {self.limit:g} s (see --timeout)"]
        except DeadKernelError:
            self.stopped.add(index)
            self.alive = False
            self.outcome.errors.append("the kernel died, perhaps for lack of memory")
        except nbformat.ValidationError:
            self.outcome.errors.append("it displayed something that a notebook cannot hold")
        finally:
            cell.execution_count = prompt  # even if the kernel died before saying so
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)
        return self.outcome

    async def move_sliders(self) -> list[Problem]:
        """Move each slider by one step, so that its callbacks run as they would for a reader."""
        problems = []
        for model_id, cell in list(self.sliders.items()):
            if self.alive and model_id in self.sliders:  # a callback may close other sliders
                state = self.widget_state[model_id]
                code = f"{_WIDGET.format(model_id)}.set_state({_one_step(state)})"
                self.nb.cells.append(nbformat.v4.new_code_cell(code))
                for error in (await self.run_cell(len(self.nb.cells) - 1)).errors:
                    label = state.get("description", "")
                    problems.append(Problem(cell, f"moving slider '{label}': {error}"))
        return problems


def _copy_files(files: Files, folder: Path) -> None:
    for name, read in files.items():
        # If the notebook needs a file that cannot be copied, its own error will name it.
        with contextlib.suppress(OSError, ValueError):
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                output.replace(folder / name, read())


@contextlib.asynccontextmanager
async def _kernel(
    notebook: NotebookNode, timeout: float, prelude: str, files: Files
) -> AsyncIterator[_Client]:
    """Yield the client of a new kernel, which has run `prelude` and has `files` in its folder."""
    async with contextlib.AsyncExitStack() as stack:
        scratch = tempfile.TemporaryDirectory(prefix="adrc-kit-", ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(scratch))
        (folder / "work").mkdir()
        log = stack.enter_context((folder / "kernel.log").open("wb"))
        # No start-up scripts of the user's, and one thread each: the notebooks share the cores.
        environment: dict[str, Any] = installation.kernel_environment()
        environment |= dict.fromkeys(_THREAD_COUNTS, "1") | {"IPYTHONDIR": str(folder)}
        manager = _Manager(connection_file=str(folder / "kernel.json"))
        stack.push_async_callback(_kill, manager)
        await manager.start_kernel(cwd=folder / "work", env=environment, stdout=log, stderr=log)
        client = _Client(notebook, manager, timeout)
        client.kc = connection = manager.client()
        stack.callback(connection.stop_channels)
        connection.start_channels(stdin=False, hb=False)  # so that input() fails, and does not wait
        try:
            await connection.wait_for_ready(timeout=_START_TIMEOUT)
        except RuntimeError as error:
            said = Path(log.name).read_text("utf-8", "replace").strip().rpartition("\n")[2]
            raise KernelStartError(f"the Python kernel did not start: {said or error}") from None
        reply = (await connection.execute(prelude, silent=True, reply=True))["content"]
        if reply["status"] != "ok":
            raise KernelStartError(f"the kernel could not load the kit: {reply.get('evalue')}")
        _copy_files(files, folder / "work")  # only now, so that none of them stands in for the kit
        yield client


async def _kill(manager: AsyncKernelManager) -> None:
    if manager.has_kernel:
        await manager.shutdown_kernel(now=True)


async def _run(
    name: str, notebook: NotebookNode, timeout: float, sliders: bool, prelude: str, files: Files
) -> Run:
    """Run every cell. When one costs the kernel, start a new one and go on without that cell."""
    cells = enumerate(notebook.cells)
    code = [index for index, cell in cells if cell.cell_type == "code" and cell.source.strip()]
    outcomes: dict[int, _Outcome] = {}  # of each cell's first run; a second only defines its names
    stopped: set[int] = set()
    for _ in range(1 + _MOST_RESTARTS):
        async with _kernel(notebook, timeout, prelude, files) as client:
            for prompt, index in enumerate(code, 1):
                if client.alive and index not in stopped:
                    outcome = await client.run_cell(index, prompt)
                    outcomes.setdefault(index, copy.deepcopy(outcome))  # a slider may redraw it
            stopped |= client.stopped
            of_sliders = await client.move_sliders() if sliders else []
        if len(outcomes) == len(code):
            break
    executed = copy.deepcopy(notebook)
    problems, heard = [], []
    for index in code:
        not_run = _Outcome(
            executed.cells[index], ["not run, since the kernel was lost too often"], []
        )
        cell, errors, records = outcomes.get(index, not_run)
        executed.cells[index] = cell
        problems += [Problem(cell, error) for error in errors]
        heard += [(fields, index) for fields in records]
    tidy(executed)
    return Run(name, executed, problems + of_sliders, heard)


def job_count(notebooks: int, asked: int | None = None) -> int:
    """Return how many notebooks run at once: as asked, or else one on each core."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(asked or min(cores, _MOST_JOBS), notebooks)


def run_all(
    notebooks: Mapping[str, NotebookNode],
    *,
    jobs: int | None = None,
    timeout: float = 300.0,
    sliders: bool = True,
    finished: Callable[[Run, float], None] = lambda run, seconds: None,
    prelude: str = "",
    files: Mapping[str, Files] = {},
) -> list[Run]:
    """Run a copy of each named notebook to its end, and tell `finished` as each ends.

    `prelude` is code for each kernel to run first, unseen. `files` has, for a notebook's name,
    the files to put into its working folder.
    """
    waiting = list(notebooks)
    runs: dict[str, Run] = {}

    async def work() -> None:
        while waiting:
            name, started = waiting.pop(0), time.monotonic()
            job = name, notebooks[name], timeout, sliders, prelude, files.get(name, {})
            try:
                runs[name] = await _run(*job)
            except KernelStartError:  # another program may have taken a port after it was chosen
                runs[name] = await _run(*job)
            finished(runs[name], time.monotonic() - started)

    async def work_together() -> None:
        if sys.platform != "win32" and (task := asyncio.current_task()):
            task.get_loop().add_signal_handler(signal.SIGTERM, task.cancel)  # as Ctrl-C does
        try:
            async with asyncio.TaskGroup() as group:
                for _ in range(job_count(len(notebooks), jobs)):
                    group.create_task(work())
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None

    # ZeroMQ needs this loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as loop:
        try:
            loop.run(work_together())
        except asyncio.CancelledError:
            raise KeyboardInterrupt from None
    return [runs[name] for name in notebooks]
