"""The arguments of paper/every_order.ipynb can fail."""

import types

import pytest
import sympy as sp

from adrc_kit.course import prose
from adrc_kit.paper import CheckError
from adrc_kit.paper.preprint import EQUATIONS

pytestmark = pytest.mark.notebook("paper/every_order.ipynb")


def run_again(cells, **changed):
    """Run cells again with some names changed, also for the functions of earlier cells."""
    names = cells[0].names | changed
    for name, value in names.items():
        if isinstance(value, types.FunctionType) and value.__module__ == "__main__":
            names[name] = types.FunctionType(value.__code__, names, name, value.__defaults__)
    for cell in cells:
        if cell.is_code:
            exec(cell.source, names)


def misprints(side):
    """Yield wrong copies of one side of an equation: a sum with other limits, or twice the side."""
    for total in side.atoms(sp.Sum):
        ((index, first, last),) = total.limits
        for limits in (index, first + 1, last), (index, first, last + 1):
            yield side.xreplace({total: sp.Sum(total.function, limits)})
    if side.is_Function:  # a determinant
        yield side.func(2 * side.args[0])
    elif not side.has(sp.Sum):  # a sum's coefficients are free, so they would absorb a factor
        yield 2 * side


def test_each_argument_rejects_a_misprint_in_its_equation(notebook):
    proved_in = {
        int(record["id"].removeprefix("eq-")): place
        for place, cell in enumerate(notebook.cells)
        for record in cell.records
        if record["kind"] == "every-order" and record["id"] in EQUATIONS
    }
    assert len(proved_in) > 20
    for number, last in proved_in.items():
        first = next(i for i, cell in enumerate(notebook.cells) if f"eq[{number}]" in cell.source)
        cells = notebook.cells[first : last + 1]
        eq = cells[0].names["eq"]
        run_again(cells)
        sides = eq[number] if isinstance(eq[number], tuple) else (eq[number],)
        for place, side in enumerate(sides):
            for wrong in misprints(side):
                altered = (*sides[:place], wrong, *sides[place + 1 :]) if sides[1:] else wrong
                with pytest.raises(CheckError):
                    run_again(cells, eq=eq | {number: altered})
                    pytest.fail(f"({number}) passes as {wrong}")


@pytest.mark.parametrize(
    ("form", "id", "order"),
    [
        ("dual-feedback", "claim/dual-feedback-equivalence", 4),
        ("transfer-function", "eq-29", 5),
        ("state-space", "eq-9", 6),
        ("scaled", "eq-37", 4),
    ],
)
def test_code_that_is_wrong_at_one_high_order_fails(notebook, form, id, order):
    (cell,) = (
        c for c in notebook.cells if ("code", id) in {(r["kind"], r["id"]) for r in c.records}
    )

    def broken(*arguments):
        program = cell.names["record"](*arguments)
        if arguments[0] != form:
            return program

        def run(*values):
            u, state = program.run(*values)
            state[order - 1] *= 2
            return u, state

        return types.SimpleNamespace(
            coefficients=program.coefficients, states=program.states, run=run
        )

    assert order in cell.names["shipped"]
    with pytest.raises(CheckError, match=f"NOT TRUE: [^;]*statements [^;]* n = {order}"):
        run_again([cell], record=broken, shipped=[order])


def test_a_wrong_factorial_in_the_text_fails(notebook):
    (cell,) = (c for c in notebook.cells if r"\frac{s(j, i)}{(j-1)!}" in c.source)
    prose.Checker(cell.names)(cell.source)
    with pytest.raises(prose.ProseError, match="l_i"):
        prose.Checker(cell.names)(cell.source.replace("{(j-1)!}", "{j!}"))
