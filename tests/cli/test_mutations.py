"""With deliberate errors in the print or the package, `verify` fails and names each.

Errors in the notebooks themselves are tried in tests/in_kernel, with no new kernel.
"""

import json
from typing import NamedTuple

import nbformat
import pytest

from adrc_kit.course import installation

pytestmark = pytest.mark.slow


class Mutation(NamedTuple):
    file: str
    old: str
    new: str
    item: str  # that must fail; none for a check that the ledger does not record
    fact: str  # that must be reported as untrue


PRINT, DRAWINGS = "paper/preprint.py", "classroom/diagrams"
CONTINUOUS, STATE_SPACE = "controllers/continuous.py", "forms/state_space.py"
TRANSFER_FUNCTION, DUAL_FEEDBACK = "forms/transfer_function.py", "forms/dual_feedback.py"
REUSE = "claim/coefficient-reuse"
# Each run begins with the number of its notebook. Errors share a run only if none of them can
# touch the fact that another one must make untrue.
RUNS = {
    "2: continuous, output-based": [
        Mutation(
            CONTINUOUS,
            "return a, b, np",
            "return a, 1.01 * b, np",
            "claim/windup-protection",
            "the kit's y, u",
        ),
    ],
    "3: the observer's pole": [
        Mutation(
            "design/designs.py",
            "pole(self.k_eso * ",
            "pole(1.1 * self.k_eso * ",
            "",
            "Design's z_ESO",
        ),
    ],
    "3: state space, output-based": [
        Mutation(STATE_SPACE, "r - feedback", "y - feedback", "", "the kit's u_lim"),
    ],
    "4: an equation's right side, and another's left side": [
        Mutation(PRINT, r"\frac{4 - (1", r"\frac{3 - (1", "eq-15", "derived"),
        Mutation(PRINT, r"z_\CL \approx", r"z_\ESO \approx", "eq-16", "the printed left side"),
    ],
    "5: a table entry, and both output-based filter forms": [
        Mutation(PRINT, r'r"\zc^2 \ze^3",', r'r"\zc^2 \ze^2",', "table-2/alpha_2", "derived"),
        Mutation(
            TRANSFER_FUNCTION,
            "c.gamma_pf[n + 1] * r",
            "c.gamma_pf[n + 1] * r_f",
            "claim/two-integrators",
            "the sum against the kit's form",
        ),
        Mutation(
            DUAL_FEEDBACK,
            "c.k1_b0 * r + v",
            "c.k1_b0 * (r + r - y) + v",
            "claim/dual-feedback-equivalence",
            "the kit's u in the limited run",
        ),
    ],
    "6: a drawing's sign and titles, and all four error-based controllers": [
        Mutation(CONTINUOUS, "a, -b, np", "a, -2 * b, np", "", "gap in u, n = 1 and 2"),
        Mutation(
            f"{DRAWINGS}/drawings.py",
            'alphas[-1], total, sign="-"',
            'alphas[-1], total, sign="+"',
            "fig-12",
            "with Tables 3 and 4",
        ),
        Mutation(
            f"{DRAWINGS}/drawings.py",
            '"error" if error_based else "output"',
            '"output" if error_based else "error"',
            "fig-12",
            "each panel's title",
        ),
        Mutation(STATE_SPACE, '"e", r - y', '"e", r - y - y', REUSE, "the kit's state space"),
        Mutation(
            TRANSFER_FUNCTION,
            "c.beta[n] * e",
            "c.beta[n - error_based] * e",
            REUSE,
            "the kit's transfer function",
        ),
        Mutation(DUAL_FEEDBACK, "c.beta[0] * e", "c.beta[1] * e", REUSE, "the kit's dual feedback"),
    ],
    "7: the diode": [
        Mutation(
            f"{DRAWINGS}/drawings.py",
            "(diode, GROUND), (diode, RAIL)",
            "(diode, RAIL), (diode, GROUND)",
            "fig-13",
            "the parts form a buck converter",
        ),
    ],
}


@pytest.mark.parametrize("name", RUNS)
def test_deliberate_errors_fail_verify(name, checkout):
    (original,) = installation.COURSE.glob(f"paper/{name[0]}_*.ipynb")
    notebook = nbformat.read(original, 4)
    # To save time, only this notebook runs, and only as far as the last check that must fail.
    outputs = [str(cell.get("outputs")) for cell in notebook.cells]
    checks = [mutation.item or mutation.fact for mutation in RUNS[name]]
    last = max(next(i for i, text in enumerate(outputs) if each in text) for each in checks)
    notebook.cells = notebook.cells[: last + 1]
    checkout.add(f"paper/{original.name}", notebook)
    for mutation in RUNS[name]:
        path = checkout.root / "adrc_kit" / mutation.file
        text = path.read_text("utf-8")
        assert text.count(mutation.old) == 1
        path.write_text(text.replace(mutation.old, mutation.new), "utf-8")

    status, out, err = checkout.run("adrc_kit", "verify", "--json")

    rows = {row["id"]: row for row in json.loads(out)["items"]}
    assert status == 1
    assert f"{original.name}, cell [" in err
    for mutation in RUNS[name]:
        if mutation.item:
            assert rows[mutation.item]["verdict"] == "failed"
            assert f"NOT TRUE: {mutation.fact}" in str(rows[mutation.item])
        else:  # a comparison with the kit's own code, which every_order.ipynb records in the ledger
            assert f"NOT TRUE: {mutation.fact}" in err
