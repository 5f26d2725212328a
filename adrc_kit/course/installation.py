"""Where the kit and its course are, and what the course held before anybody worked in it."""

import os
import subprocess
import tomllib
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
IN_CHECKOUT = not (PACKAGE / "notebooks").is_dir()  # a wheel has the course inside the package
COURSE = (PACKAGE.parent if IN_CHECKOUT else PACKAGE) / "notebooks"
FIRST_CHAPTER = "00_start_here.ipynb"
GLOSSARY = "glossary.ipynb"  # text only: it goes wherever the course goes, but is no chapter


def version() -> str:
    """In a checkout, what was installed may be older than the code that runs."""
    project = PACKAGE.parent / "pyproject.toml"
    if IN_CHECKOUT and project.is_file():
        return str(tomllib.loads(project.read_text("utf-8"))["project"]["version"])
    try:
        return metadata.version("adrc-kit")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def chapters(folder: Path = COURSE) -> list[Path]:
    """The course's notebooks in order, without the copies that JupyterLab or a user left there."""
    found = folder.glob("[0-9][0-9]_*.ipynb")
    return sorted(path for path in found if _is_plain(path))


def paper_notebooks(course: Path = COURSE) -> dict[str, Path]:
    """The notebooks that check the paper, in its order, by their names within the course."""
    folder = course / "paper"
    found = [*sorted(folder.glob("[0-9]_*.ipynb")), *folder.glob("every_order.ipynb")]
    return {f"paper/{path.name}": path for path in found if _is_plain(path)}


def _is_plain(path: Path) -> bool:
    return path.stem.replace("_", "a").isalnum()


def require_course() -> None:
    if not chapters():
        raise ValueError(f"no notebooks in {COURSE}; install the kit again")


def kernel_environment() -> dict[str, str]:
    """Environment variables under which a kernel imports this very kit and draws inline."""
    environment = dict(os.environ, PYTHONUTF8="1")
    environment.pop("MPLBACKEND", None)
    if IN_CHECKOUT:
        paths = [str(PACKAGE.parent), environment.get("PYTHONPATH", "")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return environment


def _git(*arguments: str) -> bytes:
    """Return what Git prints in the course's folder; nothing if it fails, or outside a clone."""
    if not (COURSE.parent / ".git").exists():
        return b""
    try:
        return subprocess.check_output(["git", *arguments], cwd=COURSE, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return b""


def committed(name: str, commit: str = "HEAD") -> bytes:
    """A notebook as Git has it; empty outside a clone, or if the commit lacks it."""
    return _git("show", f"{commit}:./{name}")


def present(source: Path = COURSE, *, solutions: bool = True) -> dict[str, bytes]:
    """The notebooks as they stand, by their names within the course."""
    paths = [*chapters(source), *source.glob(GLOSSARY)]
    paths += chapters(source / "solutions") if solutions else []
    paths += paper_notebooks(source).values()
    return {path.relative_to(source).as_posix(): path.read_bytes() for path in paths}


def before_edits() -> dict[str, bytes]:
    """The committed version of each notebook that has been edited since."""
    listing = _git("diff", "--name-only", "--relative", "--diff-filter=M", "-z", "HEAD")
    names = listing.decode("utf-8", "replace").split("\0")
    return {name: old for name in names if name.endswith(".ipynb") and (old := committed(name))}
