"""The gang of four against the loop that `simulate` runs."""

import control as ct
import numpy as np
import pytest

import adrc_kit as adrc
from adrc_kit.analysis import gang_of_four

LAG = ct.tf(1, [1, 1])


@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize(("order", "w_t"), [(1, 0.05), (2, 0.02), (2, 1e-3), (4, 1e-3)])
def test_each_step_response_is_that_of_the_simulated_loop(order, w_t, delay):
    plant, design = LAG**order, adrc.Design(order, b0=1.2, w_cl=2, k_eso=4, dt=w_t / 2)
    controller = adrc.StateSpaceADRC(design, error_based=True)  # C_FB alone, with no prefilter
    step = adrc.simulate(plant, controller, t_end=1, delay=delay)
    load = adrc.simulate(plant, controller, t_end=1, reference=0, disturbance=1, delay=delay)
    wanted = {"sensitivity": 1 - step.y, "complementary": step.y, "load": load.y, "noise": step.u}
    for name, system in gang_of_four(plant, design, delay)._asdict().items():
        found = ct.forced_response(system, step.time, 1.0).outputs
        assert np.abs(found - wanted[name]).max() < 1e-8 * np.abs(wanted[name]).max(), name


def test_another_controller_may_take_the_designs_place():
    pi, z = ct.tf([3, -2.4], [1, -1], 0.2), np.exp(0.3j)
    wanted = pi(z) / (1 + pi(z) * LAG.sample(0.2)(z) / z)
    assert gang_of_four(LAG, pi, delay=1).noise(z) == pytest.approx(wanted)


def test_a_negative_delay_is_refused():
    with pytest.raises(ValueError, match="delay"):
        gang_of_four(LAG, adrc.Design(1, 1, 1, 5, 0.1), delay=-1)
