"""The package's shape."""

import ast
import importlib.util
import subprocess
import sys
from pathlib import Path

import pytest

import adrc_kit

ROOT = Path(adrc_kit.__file__).parent
# A part may import from its own row and from the rows before it. "" is the package's own names.
CORE = [
    {"arguments", "output", "presentation"},
    {"design", "limiter"},
    {"forms"},
    {"controllers"},
    {"plants"},
    {"simulation"},
    {"export"},
    {""},
]
FOR_NOTEBOOKS = [{"analysis"}, {"paper"}, {"classroom"}, {"machines"}, {"exercises"}]
APPLICATIONS = [{"tuning"}, {"course"}, {"grading"}, {"cli", "__main__"}]
LAYERS = CORE + FOR_NOTEBOOKS + APPLICATIONS
PARTS = sorted({path.relative_to(ROOT).parts[0].removesuffix(".py") for path in ROOT.rglob("*.py")})
PARTS.remove("__init__")


def part(module):
    name = [*module.split("."), ""][1]
    return "" if name in adrc_kit.__all__ else name


def imported_parts(path):
    package = ".".join(path.parent.relative_to(ROOT.parent).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            modules = [f"{base}.{alias.name}" for alias in node.names]
        else:
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (part(module) for module in modules if module.split(".")[0] == "adrc_kit")


@pytest.mark.parametrize("own", PARTS)
def test_imports_point_one_way(own):
    row = next(i for i, layer in enumerate(LAYERS) if own in layer)
    allowed = LAYERS[0] | {own} if own == "paper" else set().union(*LAYERS[: row + 1])
    files = [*ROOT.glob(f"{own}.py"), *ROOT.glob(f"{own}/**/*.py")]
    assert files
    for path in files:
        # The lessons take `grade` from `classroom`, which only hands it on.
        handed_on = {"exercises"} if path == ROOT / "classroom" / "__init__.py" else set()
        assert set(imported_parts(path)) <= allowed | handed_on, path


def private(name):
    return name.startswith("_") and not name.endswith("__")


def own_names(files):
    for path in files:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                yield node.name
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                yield getattr(node, "attr", getattr(node, "id", None))
            elif isinstance(node, ast.Constant):  # as in __slots__
                yield node.value


def borrowed(source, known):
    """Return the underscore names that the source takes from outside its part."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if private(alias.name))
        elif isinstance(node, ast.Attribute) and private(node.attr):
            on_self = getattr(node.value, "id", "") == "self"
            if not on_self and node.attr not in {*known, "_asdict", "_fields", "_make", "_replace"}:
                yield node.attr


@pytest.mark.parametrize("own", PARTS)
def test_no_part_uses_the_underscore_names_of_another(own):
    files = [*ROOT.glob(f"{own}.py"), *ROOT.glob(f"{own}/**/*.py")]
    known = set(own_names(files))
    for path in files:
        assert list(borrowed(path.read_text("utf-8"), known)) == [], path


def test_a_borrowed_name_is_noticed():
    source = "from ..controllers.base import _COMPILED\nprint(controller._state, self._own)"
    assert sorted(borrowed(source, set())) == ["_COMPILED", "_state"]


def test_every_part_has_its_layer():
    assert set(PARTS) <= set().union(*LAYERS)


def loaded_by(code):
    """The kit's modules that a fresh interpreter has loaded after this code."""
    code += "\nimport sys; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT.parent, text=True)
    return {name for name in modules.split() if name.partition(".")[0] == "adrc_kit"}


def test_the_package_loads_only_its_core():
    parts = set(map(part, loaded_by("import adrc_kit")))
    assert {"design", "controllers"} <= parts <= set().union(*CORE)


@pytest.mark.slow
def test_a_lesson_loads_no_application_and_judges_and_diagrams_only_on_use():
    def on_use(modules):
        starts = "adrc_kit.exercises.chapter", "adrc_kit.classroom.diagrams"
        return {name for name in modules if name.startswith(starts)}

    start = "from adrc_kit.classroom import Explorer, grade"
    at_first = loaded_by(start)
    assert on_use(at_first) == set()
    assert set(map(part, at_first)) <= set().union(*CORE, {"analysis", "classroom", "exercises"})
    later = loaded_by(f"{start}, diagram; grade('2.1', ...)")
    assert {"adrc_kit.exercises.chapters_01_03_design", "adrc_kit.classroom.diagrams"} <= on_use(
        later
    )
    assert "adrc_kit.exercises.chapters_09_12_practice" not in later
    assert not set(map(part, later)) & set().union(*APPLICATIONS)


def test_importing_loads_no_heavy_library_and_changes_no_setting():
    code = """
import sys, warnings, numpy
before = numpy.geterr(), numpy.get_printoptions(), list(warnings.filters)
import adrc_kit
assert before == (numpy.geterr(), numpy.get_printoptions(), warnings.filters)
print(*{"sympy", "matplotlib", "control", "ipywidgets", "scipy", "IPython"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
