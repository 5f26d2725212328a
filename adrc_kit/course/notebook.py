"""Reading a notebook without running it: its cells, its exercises and its stored records."""

import ast
import json
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from nbformat import NotebookNode

_SELF_CHECK = re.compile(r"""^[^#\n]*\bgrade\(\s*(?:id\s*=\s*)?["'](\d+\.\d+)["']""", re.MULTILINE)
_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


class Record(NamedTuple):
    """What a check, a figure or a self-check left in an output's metadata, and where."""

    fields: dict[str, Any]
    cell: NotebookNode
    output: NotebookNode


def read(path: Path) -> NotebookNode:
    return parse(path.read_bytes(), str(path))


def parse(content: bytes, name: str) -> NotebookNode:
    """Read a notebook in any Unicode encoding, keeping of each cell only what running it needs."""
    try:
        stored = json.loads(content)
        cells = [_cell(cell, index) for index, cell in enumerate(stored["cells"])]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError(f"{name} is not a Jupyter notebook (.ipynb, format 4, UTF-8)") from None
    notebook: NotebookNode = nbformat.v4.new_notebook(metadata=nbformat.from_dict(_METADATA))
    notebook.cells = cells
    return notebook


def _cell(stored: dict[str, Any], index: int) -> NotebookNode:
    cell: NotebookNode = nbformat.from_dict(
        {name: stored[name] for name in ("attachments", "cell_type", "metadata") if name in stored}
    )
    cell.id = stored.get("id", f"cell-{index}")
    cell.source = "".join(stored["source"]).encode("utf-8", "replace").decode()  # half an emoji
    cell.setdefault("metadata", {}).pop("execution", None)
    if cell.cell_type == "code":
        cell.outputs, cell.execution_count = [], None
    return cell


def records(notebook: NotebookNode) -> Iterator[Record]:
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            for fields in output.get("metadata", {}).get("adrc_kit", []):
                yield Record(fields, cell, output)


def tidy(notebook: NotebookNode) -> None:
    """Make a run's outputs fit to be read without a kernel, and the same from run to run."""
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        outputs: list[NotebookNode] = []
        for output in cell.outputs:
            output.get("data", {}).pop(_WIDGET_VIEW, None)  # so that an explorer's still shows
            open_stream = outputs[-1].get("name") if outputs else None
            if output.output_type == "stream" and output.name == open_stream:
                outputs[-1].text += output.text  # where a stream is cut depends on timing
            else:
                outputs.append(output)
        cell.outputs = outputs


def syntax_tree(source: str) -> ast.Module:
    """Parse a cell's code. The tree is empty if that is no plain Python, as with a magic."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(source)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return ast.Module([], [])


def self_checks(cell: NotebookNode) -> list[str]:
    """The ids of the exercises that this cell hands to `grade`."""
    return _SELF_CHECK.findall(cell.source) if cell.cell_type == "code" else []


def code_cells(notebook: NotebookNode) -> Iterator[tuple[NotebookNode, bool]]:
    """Each code cell, and whether it is the student's to fill in."""
    in_exercises = False
    for cell in notebook.cells:
        if cell.cell_type == "code":
            yield cell, in_exercises or bool(self_checks(cell))
        elif headings := re.findall(r"^## +(.*)", cell.source, re.MULTILINE):
            in_exercises = headings[-1].startswith("Exercises")


def _is_blank(value: ast.expr | None) -> bool:
    if isinstance(value, ast.Tuple | ast.List):
        return bool(value.elts) and all(map(_is_blank, value.elts))
    return isinstance(value, ast.Constant) and value.value in (None, ...)


def _is_stub(statement: ast.stmt) -> bool:
    match statement:
        case ast.ClassDef(body=body):
            return any(_is_stub(each) for each in body if isinstance(each, ast.FunctionDef))
        case ast.FunctionDef(body=[*_, ast.Assign([names], value), ast.Return(ast.expr() as last)]):
            # as in `k, l = None, None` and `return k, l`
            return _is_blank(value if ast.unparse(names) == ast.unparse(last) else last)
        case ast.FunctionDef(body=[*_, ast.Return(value) | ast.Expr(value)]):
            return _is_blank(value)
    return isinstance(statement, ast.Assign) and _is_blank(statement.value)


def stubs(cell: NotebookNode) -> list[ast.stmt]:
    """A code cell's statements that still have None or ``...`` where an answer belongs."""
    return [statement for statement in syntax_tree(cell.source).body if _is_stub(statement)]
