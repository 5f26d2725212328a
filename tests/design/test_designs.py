import copy
import dataclasses
import math

import control as ct
import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from adrc_kit import ContinuousDesign, Design
from adrc_kit.paper import printed
from adrc_kit.paper.symbols import T, b0, z_cl, z_eso

BASE = {"order": 1, "b0": 1.0, "w_cl": 10.0, "k_eso": 10.0, "dt": 0.01}


def characteristic(matrix):
    """Faddeev-LeVerrier."""
    identity = mp.eye(matrix.rows)
    coefficients, m = [mp.mpf(1)], identity
    for i in range(1, matrix.rows + 1):
        m = matrix * m
        coefficients.append(-sum(m[j, j] for j in range(m.rows)) / i)
        m += coefficients[-1] * identity
    return np.array(coefficients)


def ackermann(a, b, pole):
    size = a.rows
    reach = mp.matrix([list(a**i * b) for i in range(size)]).T
    return (reach**-1 * (a - pole * mp.eye(size)) ** size)[size - 1, :]


@mp.workdps(200)
def reference(design):
    """The design by another road: Ackermann's formula and determinants, with 200 digits."""
    n, gain, w, dt = design.order, *map(mp.mpf, (design.b0, design.w_cl, design.dt))
    a = mp.expm(mp.matrix(np.eye(n + 1, k=1).tolist()) * dt)
    b = mp.matrix([*a[:n, n], 0]) * gain
    if design.tuning == "discrete":
        k = list(ackermann(a[:n, :n], a[:n, n], mp.exp(-w * dt)))
    else:
        k = [math.comb(n, i) * w ** (n - i) for i in range(n)]
    l = ackermann(a.T, a[0, :].T, mp.exp(-design.k_eso * w * dt)).T
    a_eso, b_eso, feedback = a - l * a[0, :], b - l * b[0], mp.matrix([[*k, 1]]) / gain
    alpha, closed = characteristic(a_eso), characteristic(a_eso - b_eso * feedback)
    beta = (characteristic(a_eso - l * feedback) - alpha)[1:]
    return {
        "gains": [*k, *l],
        "observer": [np.ravel(a_eso.tolist()), list(b_eso)],
        "dual_feedback": [alpha[1:], beta, (alpha - closed)[1:], [feedback[0]]],
        "transfer_function": [np.cumsum(closed)[1:-1], beta, alpha * feedback[0]],
    }


@pytest.mark.parametrize("tuning", ["discrete", "quasi-continuous"])
@pytest.mark.parametrize("order", range(1, 7))
def test_every_number_is_right_to_twelve_digits(order, tuning):
    for w_dt, k_eso in (1e-6, 5), (1e-4, 3), (1e-2, 10), (0.3, 1.5), (1, 20):
        design = Design(order, -2.5, 7.0, k_eso, w_dt / 7, tuning)
        wanted = reference(design)
        assert [*design.k, *design.l] == pytest.approx(wanted.pop("gains"), rel=1e-12, abs=0)
        found = [design.a_eso, design.b_eso, *design.dual_feedback, *design.transfer_function]
        for ours, exact in zip(found, (v for part in wanted.values() for v in part), strict=True):
            exact = np.array(exact, dtype=float)
            assert np.abs(np.ravel(ours) - exact).max() <= 1e-12 * np.abs(exact).max()


@pytest.mark.parametrize("order", [1, 2])
def test_the_printed_tables_agree(order):
    design = Design(order, 3.0, 5.0, 4.0, 0.02)
    poles = {z_cl: sp.exp(-sp.Rational(1, 10)), z_eso: sp.exp(-sp.Rational(2, 5))}
    for number, form in (order, design.transfer_function), (order + 2, design.dual_feedback):
        entries = printed(f"table-{number}").values()
        wanted = [float(e.subs({b0: 3, T: sp.Rational(1, 50), **poles})) for e in entries]
        assert np.hstack(form) == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_python_control_agrees(n):
    design, chain = Design(n, 2.0, 3.0, 4.0, 0.1), np.eye(n + 1, k=1)
    model = ct.ss(chain, 2 * np.eye(n + 1)[n - 1], np.eye(n + 1)[0], 0).sample(0.1)
    virtual = ct.ss(chain[1:, 1:], np.eye(n)[-1], np.eye(n)[0], 0)
    sampled = virtual.sample(0.1)
    l = np.ravel(ct.place_acker(model.A.T, (model.C @ model.A).T, [math.exp(-1.2)] * (n + 1)))
    assert design.l == pytest.approx(l)
    assert design.k == pytest.approx(ct.place_acker(sampled.A, sampled.B, [math.exp(-0.3)] * n))
    assert design.a_eso == pytest.approx(model.A - np.outer(l, model.C @ model.A))
    assert design.b_eso == pytest.approx(model.B[:, 0] - l * model.B[0, 0])
    continuous = ContinuousDesign(n, 2.0, 3.0, 4.0)
    assert continuous.k == pytest.approx(ct.place_acker(virtual.A, virtual.B, [-3] * n))
    assert continuous.l == pytest.approx(ct.place_acker(chain.T, model.C.T, [-12] * (n + 1)))


def test_the_buck_design():
    alpha, beta, gamma, k1_b0 = Design(1, 1e4, 4000, 5, 20e-6).dual_feedback
    assert alpha == pytest.approx([-1.3406400920712787, 0.44932896411722156], rel=1e-14)
    assert beta == pytest.approx([0.7551323661183349, -0.7133503781682973], rel=1e-14)
    assert gamma == pytest.approx([0.07414281961030278, 0.034546052435640226], rel=1e-14)
    assert k1_b0 == pytest.approx(0.3844182680668211, rel=1e-14)


@pytest.mark.parametrize(
    ("name", "value"),
    [("b0", 0), ("tuning", "fast"), ("tuning", None), ("w_cl", "10"), ("k_eso", 2j), ("dt", None)]
    + [("order", value) for value in (0, 7, 1.5, True, "2", math.nan)]
    + [(name, value) for name in ("w_cl", "k_eso", "dt") for value in (0, -1)]
    + [(name, v) for name in ("b0", "w_cl", "k_eso", "dt") for v in (math.nan, -math.inf)],
)
def test_bad_input_names_argument_and_value(name, value):
    with pytest.raises((ValueError, TypeError), match=f"^{name} must be .*, got {value!r}"):
        Design(**BASE | {name: value})


@pytest.mark.parametrize("changes", [{"b0": 1e-300}, {"w_cl": 1e-300}, {"dt": 1e-99, "w_cl": 1e99}])
def test_gains_out_of_range_are_refused(changes):
    with pytest.raises(ValueError, match="too large or too small"):
        Design(**BASE | {"order": 3} | changes)


@pytest.mark.parametrize("kind", [int, np.int8, np.uint8, np.float16, np.longdouble, np.array])
def test_any_kind_of_number_gives_the_same_design(kind):
    design, plain = Design(*map(kind, (2, 3, 100, 5, 1))), Design(2, 3.0, 100.0, 5.0, 1.0)
    assert design == plain
    assert repr(design) == repr(plain)
    assert np.array_equal(design.l, plain.l)


def test_a_design_cannot_be_changed():
    design = copy.deepcopy(Design(**BASE))
    with pytest.raises(dataclasses.FrozenInstanceError):
        design.b0 = 2
    for array in design.k, design.a_eso, design.dual_feedback.beta:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    assert dataclasses.replace(design, w_cl=5).z_cl == pytest.approx(math.exp(-0.05))


def test_a_design_shows_itself_as_a_table():
    html = Design(**BASE)._repr_html_()
    assert html.startswith("<table>")
    assert "9.51626" in html
