"""Set up ADRC Kit in .venv and run it. Needs only Python 3.11 or newer.

python run.py                     open the course in JupyterLab
python run.py verify              check the paper
python run.py test [ARGUMENTS]    run the tests; the arguments go to pytest
python run.py lint                check format, style and types
python run.py COMMAND --help      likewise course, design, export, grade and lab
"""

# So that an old Python gets as far as the message in main().
from __future__ import annotations

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST = (3, 11)


def say(text: str) -> None:
    print(f"run.py: {text}", file=sys.stderr, flush=True)


def step(command: list[str], advice: str) -> None:
    """Run one step of the set-up. Its progress goes to standard error, to keep --json clean."""
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(f"run.py: {advice}")


def works(*arguments: str) -> bool:
    try:
        return not subprocess.run([str(PYTHON), *arguments], capture_output=True).returncode
    except OSError:
        return False


def make_venv() -> None:
    say("making .venv")
    command = [sys.executable, "-m", "venv", str(VENV)]
    if (VENV / "pyvenv.cfg").exists():  # broken, as when the Python behind it has gone
        if Path(sys.prefix).resolve() == VENV:
            sys.exit("run.py: .venv has no pip; deactivate it and run this again")
        shutil.rmtree(VENV)
    step(command, "could not make .venv; on Debian and Ubuntu, install python3-venv first")


def link_relatively() -> None:
    """Python 3.11 reads .pth files in the locale's encoding, so an accent in ours would break."""
    for link in VENV.glob("**/site-packages/*adrc_kit*.pth"):
        link.write_text(os.path.relpath(ROOT, link.resolve().parent) + "\n", encoding="ascii")


def install(pins: str) -> None:
    """Install pins/NAME.txt and the kit, unless that was finished with the same files before."""
    requirements = f"pins/{pins}.txt"
    wanted = (ROOT / requirements).read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    digest = hashlib.sha256(wanted).hexdigest().encode()
    stamp = VENV / f"adrc-kit-{pins}.stamp"
    if stamp.is_file() and stamp.read_bytes() == digest and works("-c", "import pip"):
        return
    if not works("-m", "pip", "--version"):
        make_venv()
    stamp.unlink(missing_ok=True)
    say(f"installing {requirements}; the first time takes a few minutes")
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check"]
    advice = "the installation failed (see above); run the same command again to resume"
    step([*pip, "--requirement", requirements], advice)
    step([*pip, "--no-deps", "--editable", "."], advice)
    link_relatively()
    stamp.write_bytes(digest)


def hand_over(*arguments: str) -> int:
    command = [str(PYTHON), *arguments]
    if sys.platform != "win32":
        os.execv(PYTHON, command)
    with subprocess.Popen(command) as child:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the child
        return child.wait()


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST:
        sys.exit(f"run.py: needs Python 3.11 or newer, but this is {sys.version.split()[0]}")
    if not arguments or arguments[0] == "--":
        arguments = ["lab", *arguments]
    command, *rest = arguments
    if command in ("-h", "--help", "help"):
        print(__doc__)
        return 0
    os.environ["PYTHONUTF8"] = "1"
    if command not in ("test", "lint"):
        install("course")
        return hand_over("-P", "-m", "adrc_kit", *arguments)
    install("test")
    os.chdir(ROOT)
    if command == "lint":
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"])
        return max(abs(subprocess.call([str(PYTHON), "-m", *check])) for check in checks)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already use every core
    # Only loadscope keeps a notebook's cells in one worker.
    return hand_over("-m", "pytest", "-n", "auto", "--maxprocesses=4", "--dist=loadscope", *rest)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        say("interrupted; run the same command again to resume")
        sys.exit(130)
    except OSError as error:
        sys.exit(f"run.py: {error}")
