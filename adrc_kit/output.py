"""What the commands hand to a user: files that replace nothing of theirs, pages and messages."""

import os
import re
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

# Control codes, codes that change the direction of writing, and halves of surrogate pairs
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def replace(path: Path, content: bytes) -> None:
    """Write a file so that an interruption leaves the old one or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def make_folder(folder: Path, argument: str = "DIR") -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{argument} must be a folder, but {folder} is a file")
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise ValueError(f"{argument} must be a folder that you can write to, got {folder}")


def refuse_to_overwrite(
    flag: str,
    paths: Iterable[Path],
    is_ours: Callable[[Path], bool],
    why: str = "this command did not write, or which has been edited since",
) -> None:
    """Raise a ValueError if writing `paths` would replace anything but a file that `is_ours`.

    This writes nothing, so a command can call it before its work and again after it.
    """
    for path in paths:
        for folder in path.parents:
            if folder.exists() and not folder.is_dir():
                raise ValueError(f"{flag} must be a folder or lie in one, but {folder} is a file")
        if path.is_symlink() or (path.exists() and not (path.is_file() and is_ours(path))):
            raise ValueError(f"{flag} would overwrite {path}, which {why}; name another place")


def blank_seal(command: str) -> str:
    """Return the text that a file must contain for `sealed` to put its checksum there."""
    return f"adrc-kit {command} 00000000"


def sealed(text: str, command: str) -> bytes:
    """Return a file's content with a checksum, by which `is_sealed` notices any later edit."""
    content = text.encode("utf-8", "replace")
    seal = f"adrc-kit {command} {zlib.crc32(content):08x}"
    return content.replace(blank_seal(command).encode(), seal.encode(), 1)


def is_sealed(path: Path, command: str) -> bool:
    """Tell whether the command wrote this file, and nobody has edited it since."""
    content = path.read_bytes().replace(b"\r\n", b"\n")  # Git may have changed the line ends
    text = content.decode("utf-8", "replace")
    blank, found = re.subn(rf"adrc-kit {command} [0-9a-f]{{8}}", blank_seal(command), text, count=1)
    return bool(found) and sealed(blank, command) == content


def render(template: str, **values: Any) -> str:
    """Fill a template that extends page.html. Its name is a path within the package."""
    import jinja2  # only the commands that write a page need it

    loader = jinja2.PackageLoader("adrc_kit", "")
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return pages.get_template(template).render(values)


def one_line(text: object) -> str:
    return " ".join(str(text).split())


def printable(text: object) -> str:
    """Return somebody else's text on one line, with nothing in it that would steer a terminal."""
    return _UNPRINTABLE.sub("\ufffd", one_line(text))


def reason(error: object) -> str:
    """Return an error's message. That of a file names the file, and no error number."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
