import control as ct
import numpy as np
import pytest

import adrc_kit as adrc

DESIGN = adrc.ContinuousDesign(order=2, b0=1, w_cl=5, k_eso=4)
PLANT = ct.tf(1, [1, 2, 1])


@pytest.mark.parametrize("error_based", [False, True])
def test_it_is_the_limit_of_fast_sampling_under_saturation(error_based):
    limiter, scene = adrc.Limiter(-2, 3), {"t_end": 3, "disturbance": lambda t: -(t >= 2)}
    run = adrc.simulate(PLANT, adrc.ContinuousADRC(DESIGN, error_based, limiter), **scene)
    fast = adrc.StateSpaceADRC(adrc.Design(2, 1, 5, 4, dt=1e-4), error_based, limiter)
    assert run.y == pytest.approx(adrc.simulate(PLANT, fast, **scene).y[::30], abs=1e-3)
    assert run.u.max() > run.u_lim.max() == 3


def test_reset_starts_it_settled():
    controller = adrc.ContinuousADRC(DESIGN)
    controller.reset(y=0, u=2)
    run = adrc.simulate(PLANT, controller, t_end=1, reference=0, disturbance=-2)
    assert run.u == pytest.approx(np.full(len(run.u), 2))


def test_a_short_pulse_is_not_stepped_over():
    pulse = {"reference": 0, "disturbance": lambda t: 5 < t < 5.02}
    assert adrc.simulate(PLANT, adrc.ContinuousADRC(DESIGN), t_end=10, **pulse).y.max() > 1e-4


def test_an_unstable_loop_ends_as_diverged():
    run = adrc.simulate(-PLANT, adrc.ContinuousADRC(DESIGN), t_end=500)
    assert run.diverged
    assert np.isfinite([run.y, run.u]).all()


def test_what_needs_samples_is_refused():
    with pytest.raises(ValueError, match="limiter must be a Limiter with no rate"):
        adrc.ContinuousADRC(DESIGN, limiter=adrc.Limiter(rate=1))
    for name in "noise", "delay":
        with pytest.raises(ValueError, match=f"{name} must be 0 for a continuous controller"):
            adrc.simulate(PLANT, adrc.ContinuousADRC(DESIGN), 1, **{name: 1})
    for plant in PLANT.sample(0.1), adrc.BuckConverter():
        with pytest.raises(ValueError, match=r"must be continuous|needs a discrete controller"):
            adrc.simulate(plant, adrc.ContinuousADRC(DESIGN), 1)
