"""Copying the course without ever overwriting a student's work."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from nbformat import NotebookNode

from adrc_kit import output
from adrc_kit.course import notebook

# What each file held when it was copied: that tells an old copy from a changed one.
MANIFEST = ".adrc-course.json"


class Copied(NamedTuple):
    written: list[str]
    kept: list[str]  # because their owner has changed them


def _digest(content: bytes) -> str:
    # Git on Windows changes line ends, which does not count as an edit.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _read_manifest(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}  # then every file that differs counts as changed


def _migrated(record: dict[str, Any]) -> dict[str, Any]:
    """Give a status to a self-check's record that release 0.1 or 0.2 stored.

    Those tell an untouched stub from a wrong answer only by their message, which is frozen.
    """
    untouched = record["message"] in ("Not attempted yet.", "Not attempted yet: it returns None.")
    status = "passed" if record["passed"] else "not attempted" if untouched else "failed"
    return {"status": status} | record


def _attempted(chapter: NotebookNode) -> Iterator[str]:
    for record, _, _ in notebook.records(chapter):
        if record.get("kind") == "exercise" and _migrated(record)["status"] != "not attempted":
            yield record["id"]
    has_stub = False  # in the student's cells since the last self-check
    for cell, is_students in notebook.code_cells(chapter):
        has_stub = is_students and (has_stub or bool(notebook.stubs(cell)))
        if ids := notebook.self_checks(cell):
            yield from [] if has_stub else ids
            has_stub = False


def answers_in(name: str, content: bytes) -> list[str]:
    """Return a chapter's exercises whose stub is gone, or whose stored output judges an answer."""
    if name.startswith("solutions/"):
        return []
    try:
        book = nbformat.from_dict(json.loads(content))
        for cell in book.cells:
            cell.source = "".join(cell.source)
        return sorted(set(_attempted(book)))
    except (ValueError, KeyError, TypeError, AttributeError):
        return []


def copy(folder: Path, notebooks: Mapping[str, bytes]) -> Copied:
    """Add missing notebooks to `folder`, renew unchanged ones, and say which were kept."""
    output.make_folder(folder)
    manifest = _read_manifest(folder)
    copied = Copied([], [])
    for name, content in notebooks.items():
        target = folder / name
        if target.is_symlink() or target.exists():
            present = target.read_bytes() if target.is_file() else b"not a file"
            if _digest(present) == _digest(content):
                manifest[name] = _digest(present)
                continue
            changed = target.is_symlink() or _digest(present) != manifest.get(name)
            if changed or answers_in(name, present):  # it may have been copied with them
                copied.kept.append(name)
                continue
        output.replace(target, content)
        manifest[name] = _digest(content)
        copied.written.append(name)
    output.replace(folder / MANIFEST, json.dumps(manifest, indent=1).encode())
    return copied
