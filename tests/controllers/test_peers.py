"""Agreement with code that is not ours."""

import control as ct
import numpy as np
import pyadrc
import pytest

import adrc_kit as adrc

SCENE = {"t_end": 3, "reference": lambda t: 1 - 2 * (t > 2), "disturbance": lambda t: t > 1}


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("form", "limited"),
    [(adrc.TransferFunctionADRC, False)]
    + [(form, on) for form in (adrc.StateSpaceADRC, adrc.DualFeedbackADRC) for on in (False, True)],
)
def test_pyadrc_gives_the_same_loop(order, form, limited):
    tuning = order, 0.01, 1.5, 10.0, 5.0
    limits = {"m_lim": (-4, 5), "r_lim": (-1, 1)} if limited else {}  # its rate is per sample

    class Peer:
        dt, u = 0.01, 0.0
        state_space = pyadrc.StateSpace(*tuning, **limits)
        filters = (
            pyadrc.TransferFunction(*tuning)
            if form is adrc.TransferFunctionADRC
            else pyadrc.FeedbackTF(*tuning, **limits)
        )

        def step(self, r, y):
            own = form is adrc.StateSpaceADRC
            self.u = self.state_space(y, self.u, r) if own else self.filters(y, r)
            return self.u

    design = adrc.Design(order, 1.5, 10.0, 5.0, 0.01, "quasi-continuous")
    ours = form(design, limiter=adrc.Limiter(-4, 5, 100) if limited else None)
    first, second = (adrc.simulate(ct.tf(1, [1, 1]) ** order, c, **SCENE) for c in (ours, Peer()))
    assert np.abs(first.u_lim - second.u_lim).max() < 1e-9
    assert limited == (first.u != first.u_lim).any()


def closed_by_python_control(plant, controller, run):
    plant = ct.ss(plant, inputs="u", outputs="y")
    loop = ct.interconnect([plant, controller.to_control()], inputs="r", outputs=["y", "u"])
    return ct.forced_response(loop, run.time, run.r).outputs


@pytest.mark.parametrize("order", [1, 2, 3])
def test_to_control_is_the_controller(variant, order):
    plant, controller = ct.tf(1, [1, 1]) ** order, variant(adrc.Design(order, 1, 3, 5, 0.02))
    run = adrc.simulate(plant, controller, t_end=3)
    y, u = closed_by_python_control(ct.ss(plant).sample(0.02), controller, run)
    assert y == pytest.approx(run.y, abs=1e-8)
    assert u == pytest.approx(run.u, abs=1e-7)


@pytest.mark.parametrize("error_based", [False, True])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_continuous_loop_is_integrated_rightly(order, error_based):
    plant = ct.tf(1, [1, 1]) ** order
    controller = adrc.ContinuousADRC(adrc.ContinuousDesign(order, 1, 3, 5), error_based)
    run = adrc.simulate(plant, controller, t_end=3)
    assert closed_by_python_control(plant, controller, run)[0] == pytest.approx(run.y, abs=1e-7)
