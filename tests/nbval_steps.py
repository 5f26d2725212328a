"""Steps added to nbval's run of a notebook, so that this one run serves all of its checks.

nbval runs each code cell as a test, "Cell N". Between them, "Text N" checks the Markdown cell that
stands there. Last comes "Tests", which runs tests/in_kernel on what the cells have left behind.
"""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
IMPORT = f"""
import sys
if {str(ROOT)!r} not in sys.path:
    sys.path.append({str(ROOT)!r})
from tests.in_kernel import recording
"""


def with_steps(notebook, code_items):
    """Return nbval's items for a notebook, with the added steps in their places."""
    filters = notebook.config.getini("filterwarnings")
    name = notebook.path.relative_to(ROOT / "notebooks").as_posix()

    def step(title, call):
        return KernelStep.from_parent(notebook, name=title, call=call)

    items, code_items = [step("Start", f"start({name!r}, {filters!r})")], iter(code_items)
    texts = 0
    for cell in notebook.nb.cells:
        if cell.cell_type == "code":
            items.append(next(code_items))
        elif cell.cell_type == "markdown":
            items.append(step(f"Text {texts}", f"check_text({cell.source!r})"))
            texts += 1
    if not name.startswith("solutions/"):  # which have no proofs or explorers
        items.append(step("Tests", "run_tests()"))
    return items


def _print_stream(message):
    if message["msg_type"] == "stream":
        print(message["content"]["text"], end="")


class KernelStep(pytest.Item):
    """A call, in nbval's kernel, of a function of tests/in_kernel/recording.py."""

    def __init__(self, *, call, **arguments):
        super().__init__(**arguments)
        self.call = call

    def runtest(self):
        kernel = self.parent.kernel
        if not kernel.is_alive():
            pytest.fail("the kernel has died", pytrace=False)
        code = f"{IMPORT}\nrecording.{self.call}"
        reply = kernel.kc.execute_interactive(
            f"exec({code!r}, {{}})",  # so that the notebook gains no names
            silent=True,
            allow_stdin=False,
            stop_on_error=False,
            timeout=self.config.option.nbval_cell_timeout,
            output_hook=_print_stream,
        )["content"]
        if reply.get("ename") == "SkipTest":
            pytest.skip(reply["evalue"])
        if reply["status"] != "ok":
            pytest.fail(f"{reply['ename']}: {reply['evalue']}", pytrace=False)

    def reportinfo(self):
        return self.path, 0, self.nodeid
