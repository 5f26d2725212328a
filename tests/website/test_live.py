"""The chapters in JupyterLite.

The tests that run Python need ADRC_PYODIDE, a folder that holds Pyodide's distribution. They share
one visitor, for whom it starts once.
"""

import contextlib
import json
import os
import re
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
import pytest

from adrc_kit.course import installation
from tests.browser import lab
from tests.tuning.generated import as_csv, heater_test
from tools.website import live, pyodide

DISTRIBUTION = os.environ.get("ADRC_PYODIDE")
CHAPTER = "02_discrete_observer.ipynb"
# Matplotlib says this when its first import takes over five seconds.
FONT_CACHE = "Matplotlib is building the font cache; this may take a moment.\n"

PANEL = "jupyterapp.shell.currentWidget"
CELLS = f"{PANEL}.content.model.toJSON().cells"
SCROLLED = f"{PANEL}.content.outerNode.scrollTop"
OPEN = "path => void jupyterapp.commands.execute('docmanager:open', {path})"
EDIT = """([marker, source]) => {
    const notebook = jupyterapp.shell.currentWidget.content;
    const cell = notebook.widgets.find(cell => cell.model.sharedModel.source.includes(marker));
    cell.model.sharedModel.source = source;
    notebook.deselectAll();
    notebook.activeCellIndex = notebook.widgets.indexOf(cell);
}"""
STORED = """async ([path, text]) => {
    const {contents} = jupyterapp.serviceManager;
    const read = () => contents.get(path, {content: true}).catch(() => '');
    for (let tries = 0; !JSON.stringify(await read()).includes(text); tries++) {
        if (tries > 1000) throw new Error(`${path} was not saved`);
        await new Promise(resolve => setTimeout(resolve, 200));
    }
}"""
SOLUTIONS_CLOSED = """() => {
    const cells = jupyterapp.shell.currentWidget.content.widgets;
    const isHeading = cell => cell.model.sharedModel.source.startsWith('## ');
    const solutions = cells.slice(cells.findIndex(isHeading));
    return solutions.length > 1 && solutions.every(cell => cell.isHidden !== isHeading(cell));
}"""
STILLS = """() => jupyterapp.shell.currentWidget.content.widgets.filter(cell =>
    JSON.stringify(cell.model.toJSON().outputs ?? '').includes('<Explorer')
    && cell.outputArea.node.offsetHeight > 200
).length"""
# Run cells in the open notebook's kernel, move the first slider, and return all that was printed.
EXECUTE = """async sources => {
    const {kernel} = jupyterapp.shell.currentWidget.sessionContext.session, messages = [];
    const execute = code => Object.assign(kernel.requestExecute({code}), {
        onIOPub: ({header, content}) => messages.push({type: header.msg_type, ...content})
    }).done;
    for (const source of sources) await execute(source);
    const slider = messages.find(({data}) => data?.state?._model_name?.endsWith('SliderModel'));
    if (slider) await execute(`import ipywidgets
slider = ipywidgets.widget_serialization['from_json']('IPY_MODEL_${slider.comm_id}', None)
start = slider.value
slider.value += slider.step
if slider.value == start:  # it stood at its upper end
    slider.value -= slider.step
assert slider.value != start`);
    return messages.filter(({type}) => ['error', 'stream', 'display_data'].includes(type));
}"""


def _no_pyodide(folder, _):
    folder.mkdir(parents=True)
    for name in "pyodide.js", "pyodide.mjs", pyodide.LOCK:
        (folder / name).write_text("{}")


@pytest.fixture(scope="module")
def site(serve, tmp_path_factory):
    out = tmp_path_factory.mktemp("www") / "live"
    with pytest.MonkeyPatch.context() as patch:
        if not DISTRIBUTION:
            patch.setattr(pyodide, "assemble", _no_pyodide)
        address = serve(Path(DISTRIBUTION).resolve()) if DISTRIBUTION else ""
        live.build(tmp_path_factory.mktemp("source"), out, address)
    return out


@pytest.fixture(scope="module")
def root(site, serve):
    return serve(site)


@contextlib.contextmanager
def download_failing(site):
    folder = site / "static" / "pyodide"
    away = folder.rename(folder.with_name("away"))
    try:
        yield
    finally:
        away.rename(folder)


def wait_for(page, phase):
    page.locator(f"#adrc-bar[data-phase={phase}]").wait_for()


def outside_requests(page):
    """JupyterLite asks its own host for some files that need not exist."""
    hosts = {urlsplit(url).netloc for url in page.strays if url.startswith("http")}
    return sorted(hosts - {urlsplit(page.url).netloc})


def code_of(path):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def faults(messages):
    found = [m for m in messages if "ename" in m or m.get("name") == "stderr"]
    return [fault for fault in found if fault.get("text") != FONT_CACHE]


def test_on_a_phone_whose_download_fails_the_chapter_is_read_and_work_is_kept(site, root, visit):
    with download_failing(site):
        page = visit(root, f"lab/index.html?path={CHAPTER}", width=390)
        wait_for(page, "failed")
        assert "could not be loaded" in page.get_by_role("status").first.inner_text()
        page.wait_for_function(f"{PANEL}.node.offsetWidth > 360")
        assert page.locator(".jp-OutputArea img").count() > 0

        page.evaluate(EDIT, ["grade(", "my_own_answer"])
        page.evaluate(STORED, [CHAPTER, "my_own_answer"])
        page.reload()
        wait_for(page, "failed")
        assert "my_own_answer" in json.dumps(page.evaluate(CELLS))

        page.once("dialog", lambda question: question.accept())
        with page.expect_navigation():
            page.get_by_role("button", name="Start afresh").click()
        wait_for(page, "failed")
        assert "my_own_answer" not in json.dumps(page.evaluate(CELLS))

        page.evaluate(OPEN, f"solutions/{CHAPTER}")
        page.wait_for_url(re.compile("path=solutions"))
        page.wait_for_function(SOLUTIONS_CLOSED)
    assert outside_requests(page) == []


@pytest.fixture(scope="module")
def running(site, root, visitor, tmp_path_factory):
    """A visitor who has uploaded a log, and has come back to a chapter that ran by itself."""
    if not DISTRIBUTION:
        pytest.skip("ADRC_PYODIDE names no local Pyodide")
    log = tmp_path_factory.mktemp("log") / "mine.csv"
    log.write_text(as_csv(*heater_test(), "t,my heater,my sensor"))
    with visitor(root) as page:
        with download_failing(site):
            page.goto(f"{root}lab/index.html?path={CHAPTER}")
            wait_for(page, "failed")
            page.locator(".jp-FileBrowser").get_by_text(CHAPTER).wait_for()
            with page.expect_file_chooser() as dialog:
                page.get_by_title("Upload Files").first.click()
            dialog.value.set_files(log)
            page.evaluate(STORED, [log.name, "my sensor"])
        page.set_default_timeout(5000 * lab.TIMEOUT)
        page.get_by_role("button", name="Try again").click()
        page.locator("#adrc-bar progress").wait_for()
        page.locator("#adrc-bar:is([data-phase=ready], [data-phase=stopped])").wait_for()
        yield page


def test_a_chapter_runs_by_itself_stays_at_the_top_and_its_sliders_work(running):
    cells = [cell for cell in running.evaluate(CELLS) if cell["cell_type"] == "code"]
    assert faults([output for cell in cells for output in cell["outputs"]]) == []
    assert "Ready" in running.get_by_role("status").first.inner_text()
    assert running.evaluate(SCROLLED) == 0
    explorer = lab.explorers(running).first
    lab.move_slider(explorer, key=lab.away_and_back(explorer)[0])


@pytest.mark.parametrize("path", installation.chapters(), ids=lambda path: path.stem[:2])
def test_every_chapter_runs(running, path):
    sources = code_of(path)
    if path.name.startswith("11"):
        sources = [re.sub(r"(?m)^files = \[\]", 'files = ["mine.csv"]', text) for text in sources]
    messages = running.evaluate(EXECUTE, ["%reset -f", *sources])
    assert faults(messages) == []
    if path.name.startswith("11"):
        assert "my sensor" in json.dumps(messages)


def test_a_reload_returns_to_the_pass_and_to_the_still_pictures(site, root, running):
    solutions = "\n".join(code_of(installation.COURSE / "solutions" / CHAPTER))
    number = re.findall(r'grade\(\s*"([\d.]+)"', solutions)[0]
    running.evaluate(EDIT, [f'grade("{number}"', solutions])
    running.evaluate("void jupyterapp.commands.execute('notebook:run-cell')")
    running.evaluate(STORED, [CHAPTER, f"{number} passes"])
    running.wait_for_function(f"{PANEL}.sessionContext.session.kernel.status === 'idle'")
    running.wait_for_function(f"!{PANEL}.context.model.dirty")
    explorers = lab.explorers(running).count()
    with download_failing(site):  # so that what is seen was saved, and has not run again
        running.reload()
        wait_for(running, "failed")
        running.get_by_text(f"{number} passes").first.wait_for()
        assert explorers > 0
        running.wait_for_function(f"({STILLS})() === {explorers}", timeout=1000 * lab.TIMEOUT)
        assert running.get_by_text("model not found").count() == 0
    assert outside_requests(running) == []


def test_another_version_of_pyodide_is_refused(tmp_path):
    (tmp_path / pyodide.LOCK).write_text(json.dumps({"info": {"version": "0.1"}}))
    with pytest.raises(ValueError, match=f"must hold Pyodide {pyodide.VERSION}"):
        pyodide.assemble(tmp_path / "out", str(tmp_path))
    with pytest.raises(ValueError, match="--no-live"):
        pyodide.assemble(tmp_path / "out", str(tmp_path / "nowhere"))
