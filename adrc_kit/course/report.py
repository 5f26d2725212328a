"""The report folder: one page for the ledger, the figures, and the executed notebooks."""

import base64
import json
import logging
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from adrc_kit import output
from adrc_kit.course.ledger import CATEGORIES, SOURCE, Ledger, Row, versions
from adrc_kit.course.runner import Run
from adrc_kit.paper.inventory import INVENTORY

_SIGNATURE = b'<meta name="generator" content="adrc-kit verify">'
_PAGES = ("chapters/[0-9]_*.html", "chapters/[0-9][0-9]_*.html", "chapters/every_order.html")
_PARTS = ("index.html", "ledger.json", "figures/fig-*.png", *_PAGES)

# The report has its own copy of MathJax, so that its formulas need no other host.
_MATHJAX = "chapters/mathjax"
_MATHJAX_SETTINGS = {
    "jax": ["input/TeX", "output/HTML-CSS"],
    "messageStyle": "none",
    "showMathMenu": False,  # its other renderers are not in the copy
    "fast-preview": {"disabled": True},
    "HTML-CSS": {"availableFonts": [], "webFont": "STIX-Web", "imageFont": None},
    "tex2jax": {"inlineMath": [["$", "$"]], "processEscapes": True},
}

# It stays in view, since most readers arrive at a cell in the middle of the page.
_LINK_BACK = """<style>
.jp-Cell { scroll-margin-top: 4rem }
.jp-InputArea-editor .highlight { overflow-x: auto }
</style>
<nav style="position: sticky; top: 0; z-index: 10; padding: .6rem 1rem; background: #fff;
border-bottom: 1px solid #ddd; font: 1rem system-ui, sans-serif">
<a href="../index.html" style="color: #005a9c">← Verification report</a></nav>
"""


def _parts(folder: Path) -> list[Path]:
    return [path for pattern in _PARTS for path in folder.glob(pattern)]


def prepare(folder: Path) -> None:
    """Make the folder, and refuse it if the report would replace anything but an earlier report."""
    for each in (folder, folder / "figures", folder / "chapters"):
        if each is folder or each.exists():
            output.make_folder(each)
    index = folder / "index.html"
    if not (index.is_file() and _SIGNATURE in index.read_bytes()):
        taken = [*_parts(folder), folder / _MATHJAX]
        output.refuse_to_overwrite("--out", taken, is_ours=lambda path: False)


def _scripts(mathjax: str) -> str:
    return (
        f"<script>window.MathJax = {json.dumps(_MATHJAX_SETTINGS)}</script>\n"
        f'<script src="{mathjax}/MathJax.js?config=TeX-AMS-MML_HTMLorMML-full"></script>\n'
    )


def _page(notebook: str) -> str:
    return f"chapters/{Path(notebook).stem}.html"


def _relinked(html: str, runs: Sequence[Run]) -> str:
    """Lead each link to a notebook to its page, or leave only its text if there is none."""
    pages = {Path(run.name).stem for run in runs}

    def link(match: re.Match[str]) -> str:
        stem, anchor, text = match.groups()
        return f'<a href="{stem}.html{anchor}">{text}</a>' if stem in pages else text

    return re.sub(r'(?s)<a href="(?:[\w.]+/)*(\w+)\.ipynb([^"]*)"[^>]*>(.*?)</a>', link, html)


def _write_chapters(folder: Path, runs: Sequence[Run]) -> None:
    import jupyter_server_mathjax  # these are slow to import, and only --out needs them
    from nbconvert import HTMLExporter

    source = Path(jupyter_server_mathjax.__file__).parent / "static"
    unused = shutil.ignore_patterns("localization", "SVG")
    shutil.copytree(source, folder / _MATHJAX, ignore=unused, dirs_exist_ok=True)

    quiet = logging.Logger("nbconvert", logging.ERROR)  # it counts pictures without alt text
    exporter = HTMLExporter(template_name="lab", log=quiet)
    for run in runs:
        html, _ = exporter.from_notebook_node(run.notebook, {"metadata": {"name": run.name}})
        html = _relinked(html, runs)
        head, mark, body = html.partition("</head>")  # its scripts would come from the internet
        body = re.sub(r"<body[^>]*>", lambda tag: tag[0] + _LINK_BACK, body, count=1)
        html = re.sub(r"(?s)<script.*?</script>", "", head) + _scripts("mathjax") + mark + body
        output.replace(folder / _page(run.name), html.encode())


def pictures(ledger: Ledger) -> dict[str, dict[str, bytes]]:
    """Return each figure's PNG files, by the paths that the ledger's page gives them."""
    return {
        id: {
            f"figures/{id}{f'-{number}' if number > 1 else ''}.png": base64.b64decode(png)
            for number, png in enumerate(pngs, 1)
        }
        for id, pngs in ledger.figures.items()
    }


def _label(id: str) -> str:
    """Return an item's name as a reader of the paper knows it."""
    kind, _, number = id.partition("/")[0].partition("-")
    names = {"eq": f"Equation ({number})", "fig": f"Fig. {number}", "table": f"Table {number}"}
    entry = f", {id.partition('/')[2]}" if kind == "table" and "/" in id else ""
    return names.get(kind, "Claim") + entry


def _orders(orders: Iterable[int]) -> str:
    listed = list(orders)
    if len(listed) > 3 and listed == list(range(listed[0], listed[-1] + 1)):
        return f"n = {listed[0]} to {listed[-1]}"
    return f"n = {', '.join(map(str, listed))}"


def _by_part(ledger: Ledger) -> dict[str, list[Row]]:
    """Group the rows by the notebook that should record them, which is a section of the paper."""
    parts: dict[str, list[Row]] = {}
    for row in ledger.rows:
        name = Path(INVENTORY[row.id].notebook).stem if row.id in INVENTORY else "?_unknown_items"
        number, _, subject = name.partition("_")
        parts.setdefault(f"Sect. {number}: {subject.replace('_', ' ')}", []).append(row)
    return parts


def ledger_page(ledger: Ledger, pages: Mapping[str, str]) -> str:
    """Return the ledger as one HTML page. It can come from stored runs as well as from new ones.

    `pages` gives the address of each notebook's page, in which a cell has the anchor
    ``cell-id=ID``. Beside itself the page expects ``ledger.json`` and the files of `pictures`.
    """
    return output.render(
        "course/report.html",
        ledger=ledger,
        parts=_by_part(ledger),
        pictures=pictures(ledger),
        pages=pages,
        label=_label,
        orders=_orders,
        categories=CATEGORIES,
        source=SOURCE,
        versions=versions(),
        mathjax=_scripts(_MATHJAX),
    )


def write(folder: Path, ledger: Ledger, runs: Sequence[Run]) -> Path:
    """Write the report and return the page to open first."""
    page = ledger_page(ledger, {run.name: _page(run.name) for run in runs})
    index = folder / "index.html"
    for stale in _parts(folder):  # an earlier run's figure must not pass for this run's
        if stale != index:
            stale.unlink()
    output.replace(index, page.encode())
    output.replace(folder / "ledger.json", json.dumps(ledger.as_json(), indent=2).encode())
    for files in pictures(ledger).values():
        for name, png in files.items():
            output.replace(folder / name, png)
    _write_chapters(folder, runs)
    return index
