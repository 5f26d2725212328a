"""A run depends neither on the plant's units nor on how hard it is to integrate."""

import control as ct
import numpy as np
import pytest

import adrc_kit as adrc
from adrc_kit.analysis import closed_loop_poles, is_stable, margins

BASE = adrc.Design(order=1, b0=1, w_cl=10, k_eso=5, dt=0.01)


def with_dead_time(w):
    return ct.tf(w, [1, w]) * ct.tf(*ct.pade(0.04 / w, 8)), adrc.Design(1, w, w, 5, 0.02 / w)


def sixth_order(w):
    return ct.tf(w, [1, w]) ** 6, adrc.Design(6, w**6, 2 * w, 5, 0.02 / w)


@pytest.mark.parametrize("loop", [with_dead_time, sixth_order])
@pytest.mark.parametrize("w", [1e-4, 1e3, 1e6])
def test_the_unit_of_time_does_not_matter(loop, w):
    def results(plant, design):
        run = adrc.simulate(plant, adrc.StateSpaceADRC(design), 500 * design.dt)
        largest = np.abs(closed_loop_poles(plant, design)).max()
        return [*run.y, largest, margins(plant, design).peak_sensitivity]

    assert results(*loop(w)) == pytest.approx(results(*loop(1.0)), abs=1e-6)


@pytest.mark.parametrize("error_based", [False, True])
@pytest.mark.parametrize(("w", "height"), [(1, 3000), (1e7, 1e4), (1e-3, 1e-9)])
@pytest.mark.parametrize("as_array", [False, True])
def test_a_late_step_of_any_size_in_continuous_time(w, height, error_based, as_array):
    def run(w, height):
        controller = adrc.ContinuousADRC(adrc.ContinuousDesign(2, w * w, 5 * w, 5), error_based)
        step = height * (np.arange(1001) >= 500) if as_array else lambda t: height * (w * t >= 5)
        return adrc.simulate(ct.tf(w, [1, w]) ** 2, controller, 10 / w, step).y / height

    usual = run(1, 1)
    assert usual[-1] == pytest.approx(1)
    assert run(w, height) == pytest.approx(usual, abs=1e-6)


def nonlinear(equations, states=1):
    return ct.nlsys(equations, lambda t, x, u, p: x[0], inputs=1, outputs=1, states=states)


@pytest.mark.parametrize("speed", [1e7, 1e8, 1e9])
def test_a_stiff_plant_is_integrated(speed):
    stiff = nonlinear(lambda t, x, u, p: [x[1] - x[0], speed * (u[0] - x[1])], states=2)
    run, slow_part = (
        adrc.simulate(p, adrc.StateSpaceADRC(BASE), 4) for p in (stiff, ct.tf(1, [1, 1]))
    )
    assert run.y == pytest.approx(slow_part.y, abs=1e-5)


def test_a_nonlinear_plant_in_tiny_units():
    plant, controller = nonlinear(lambda t, x, u, p: u - 30 * x), adrc.StateSpaceADRC(BASE)
    tiny, usual = (adrc.simulate(plant, controller, 1, r).y / r for r in (1e-9, 1))
    assert tiny == pytest.approx(usual, abs=1e-6)


def test_nan_from_the_plant_is_not_divergence():
    tank = nonlinear(lambda t, x, u, p: u - np.sqrt(x))
    with pytest.raises(ValueError, match="plant's equations give NaN at t = "):
        adrc.simulate(tank, adrc.StateSpaceADRC(BASE), 1, reference=-1)


@pytest.mark.parametrize("damping", [1, 2, 3])
def test_a_pole_on_the_edge_is_not_stable(damping):
    plant = ct.tf([1, 0], [1, damping, 1])  # its zero cancels the integrator
    assert not is_stable(plant, BASE)
    assert not margins(plant, BASE).stable
    assert not is_stable(plant, adrc.ContinuousDesign(1, 1, 10, 5))
