"""Closed-loop poles against python-control, the separation principle and simulation."""

import control as ct
import numpy as np
import pytest

import adrc_kit as adrc
from adrc_kit.analysis import closed_loop_poles, is_stable

LAG = ct.tf(1, [1, 1])


def chain(order):
    return ct.tf(1, [1] + [0] * order)


@pytest.mark.parametrize("delay", [0, 1, 3])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_poles_are_those_of_python_control(order, delay):
    design = adrc.Design(order, b0=1.5, w_cl=3, k_eso=4, dt=0.05)
    feedback = -adrc.DualFeedbackADRC(design).to_control()["u", "y"]
    late = ct.tf(1, [1] + [0] * delay, 0.05)
    wanted = ct.feedback(ct.ss((LAG**order).sample(0.05) * late), feedback).poles()
    found = closed_loop_poles(LAG**order, design, delay)
    assert np.poly(found) == pytest.approx(np.poly(wanted), abs=1e-9)


@pytest.mark.parametrize("w_t", [1e-4, 1e-2, 1])
@pytest.mark.parametrize("order", [1, 2, 4])
def test_on_its_own_model_the_loop_has_the_poles_asked_for(order, w_t):
    design = adrc.Design(order, b0=1, w_cl=1, k_eso=5, dt=w_t)
    wanted = np.expm1(-w_t * np.array([1] * order + [5] * (order + 1)))
    found = closed_loop_poles(chain(order), design) - 1
    assert np.poly(found / w_t) == pytest.approx(np.poly(wanted / w_t), rel=1e-7)


def test_a_continuous_design_has_its_poles_in_s():
    design = adrc.ContinuousDesign(order=2, b0=1, w_cl=2, k_eso=5)
    found = closed_loop_poles(chain(2), design)
    assert np.poly(found) == pytest.approx(np.poly([-2, -2, -10, -10, -10]))
    assert is_stable(chain(2), design)
    assert not is_stable(-chain(2), design)


@pytest.mark.parametrize(
    ("tuning", "order", "delay", "limit"),
    [
        ("quasi-continuous", 1, 0, 2.000),
        ("quasi-continuous", 1, 1, 0.301),
        ("quasi-continuous", 2, 0, 1.000),
        ("quasi-continuous", 2, 1, 0.230),
        ("discrete", 1, 1, 0.322),
        ("discrete", 2, 1, 0.255),
    ],
)
def test_the_largest_stable_wt_on_an_integrator_chain(tuning, order, delay, limit):
    for w_t, stable in (limit - 0.0005, True), (limit + 0.0005, False):
        assert is_stable(chain(order), adrc.Design(order, 1, w_t, 5, 1, tuning), delay) is stable


@pytest.mark.parametrize("order", [1, 2])
def test_discrete_tuning_has_no_limit_without_delay(order):
    assert all(is_stable(chain(order), adrc.Design(order, 1, w, 5, 1)) for w in (1, 3, 10, 100))


@pytest.mark.parametrize(
    ("b0", "delay", "stable"), [(1, 2, True), (1, 3, False), (0.25, 0, True), (0.2, 0, False)]
)
def test_the_base_case_takes_two_samples_of_delay_and_a_quarter_of_b0(b0, delay, stable):
    design = adrc.Design(order=1, b0=b0, w_cl=10, k_eso=10, dt=0.01)
    run = adrc.simulate(LAG, adrc.StateSpaceADRC(design), t_end=60, delay=delay)
    assert is_stable(LAG, design, delay) is stable
    assert run.diverged is not stable
    assert bool(abs(run.y[-1] - 1) < 1e-6) is stable


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"plant": ct.nlsys(lambda t, x, u, p: u, states=1, inputs=1)}, TypeError, "linear"),
        ({"plant": ct.tf([1, 2], [1, 1])}, ValueError, "feedthrough"),
        ({"plant": LAG.sample(0.5)}, ValueError, "dt"),
        ({"design": "fast"}, TypeError, "design"),
        ({"delay": -1}, ValueError, "delay"),
        ({"delay": 0.5}, ValueError, "delay"),
        ({"design": adrc.ContinuousDesign(1, 1, 1, 5), "delay": 1}, ValueError, "delay"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        closed_loop_poles(**{"plant": LAG, "design": adrc.Design(1, 1, 1, 5, 0.01)} | change)
