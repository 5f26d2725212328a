"""``adrc-kit course``: copy the course without ever overwriting a student's work."""

import hashlib
import json
from argparse import Namespace
from pathlib import Path

from adrc_kit.cli import console, files, installation

# What each file held when it was copied: that tells an old copy from a changed one.
MANIFEST = ".adrc-course.json"


def _digest(content: bytes) -> str:
    # Git on Windows changes line ends, and that is nobody's work.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _read_manifest(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}  # then every file that differs counts as changed


def copy(folder: Path, *, solutions: bool, source: Path = installation.COURSE) -> None:
    """Add missing notebooks to `folder`, renew unchanged ones, and say which were kept."""
    files.make_folder(folder)
    if folder.samefile(source):
        print(f"{folder} is the course itself: nothing to copy.")
        return
    originals = installation.chapters(source)
    if solutions:
        originals += installation.chapters(source / "solutions")
    manifest = _read_manifest(folder)
    written = 0
    for original in originals:
        name = original.relative_to(source).as_posix()
        target, content = folder / name, original.read_bytes()
        if target.is_symlink() or target.exists():
            present = _digest(target.read_bytes()) if target.is_file() else "not a file"
            if present == _digest(content):
                manifest[name] = present
                continue
            if target.is_symlink() or present != manifest.get(name):
                print(f"Kept your changed {name}")
                continue
        files.replace(target, content)
        manifest[name] = _digest(content)
        written += 1
    files.replace(folder / MANIFEST, json.dumps(manifest, indent=1).encode())
    print(f"The course is in {folder} ({console.count(written, 'notebook')} written).")


def run(options: Namespace) -> int:
    installation.require_course()
    copy(options.folder, solutions=not options.no_solutions)
    if options.no_solutions and (options.folder / "solutions").exists():
        console.note(
            f"adrc-kit: warning: {options.folder / 'solutions'} was there already and still is;"
            " remove it before you hand the course out"
        )
    return 0
