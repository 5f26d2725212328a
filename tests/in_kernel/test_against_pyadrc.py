"""The code of chapters 12 and 13 against pyadrc, with each difference that they mention."""

import numpy as np
import pyadrc
import pytest

import adrc_kit as adrc
from adrc_kit.analysis import margins

in_12 = pytest.mark.notebook("12_*")
in_13 = pytest.mark.notebook("13_*")


class Peer:
    """pyadrc's state-space controller for the motor, as `simulate` wants it."""

    def __init__(self, dt, k_eso=10, **options):
        self.dt, self.u = dt, 0.0
        self.inner = pyadrc.StateSpace(2, dt, 4.0, 5.0, k_eso, **options)

    def step(self, r, y):
        self.u = self.inner(y, self.u, r)
        return self.u


def halved(dt):
    return Peer(dt, half_gain=(False, True))


@in_12
def test_with_its_gains_the_chapters_class_is_its_half_gain_controller(own):
    design = adrc.Design(2, 4, 5, 10, 0.005, "quasi-continuous")
    ours, theirs = (
        adrc.simulate(own.motor, controller, 2, disturbance=1, noise=1e-3)
        for controller in (own.OwnGains(design, design.l / 2), halved(0.005))
    )
    assert ours.u == pytest.approx(theirs.u, abs=1e-9)


@in_12
def test_the_half_gains_agree_as_sampling_gets_fast(own):
    gaps = [
        np.abs(halved(dt).inner.L.ravel() / own.half_gains(adrc.Design(2, 4, 5, 10, dt)) - 1).max()
        for dt in (1e-3, 1e-4, 1e-5)
    ]
    assert gaps[0] > 9 * gaps[1] > 81 * gaps[2]
    assert gaps[2] < 1e-3


@in_12
@pytest.mark.parametrize(("dt", "peaks"), [(0.005, (1.7, 1.8)), (0.02, (1.7, 2.8))])
def test_halving_the_discrete_gains_spends_more_margin_for_less_noise(own, dt, peaks):
    design = adrc.Design(2, 4, 5, 10, dt)
    ours, theirs = (
        margins(own.motor, own.linear(own.OwnGains(design, l)))
        for l in (own.half_gains(design), halved(dt).inner.L.ravel())
    )
    assert (ours.peak_sensitivity, theirs.peak_sensitivity) == pytest.approx(peaks, abs=0.05)
    assert theirs.noise_gain < ours.noise_gain


@in_12
def test_its_half_gain_controller_settles_at_twice_the_set_point(own):
    run = adrc.simulate(own.motor, Peer(0.005, half_gain=(True, False)), 10)
    assert run.y[-1] == pytest.approx(2, abs=1e-3)


@in_13
@pytest.mark.parametrize(("a", "target"), [(20, 10), (5, -3), (40, 0.003), (13.5, 20)])
def test_its_tracking_differentiator_is_the_chapters_a_sample_earlier(own, a, target):
    peer = pyadrc.TrackingDifferentiator(own.dt, a)
    theirs = np.transpose([peer(target) for _ in own.time[1:]])
    assert own.plan(target, a)[:2, 1:] == pytest.approx(theirs, abs=1e-9)


@in_13
def test_its_fhan_is_the_chapters_law(own):
    random = np.random.default_rng(0)
    points = random.normal(size=(2000, 2)) * 10 ** random.uniform(-4, 1, (2000, 2))
    theirs = [pyadrc.fhan(-gap, rate, 20, own.dt) for gap, rate in points]
    assert [own.choose_acceleration(*point, a=20) for point in points] == pytest.approx(
        theirs, abs=1e-9
    )
    assert 200 < np.sum(np.abs(theirs) < 19) < 1800


@in_13
def test_its_controller_lags_the_plan_unless_the_derivatives_are_folded_in(own):
    plan = own.plan(distance=10, a=20)
    bare, helped = (
        np.abs(adrc.simulate(own.motor, Peer(own.dt, 6), 4, sent).y - plan[0]).max()
        for sent in (plan[0], own.folded(*plan))
    )
    assert bare > 10 * helped
