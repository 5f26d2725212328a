"""`Float32` as a controller. tests/export compares its numbers with compiled code."""

import copy
import itertools
import math

import control as ct
import numpy as np
import pytest

import adrc_kit as adrc
from adrc_kit.analysis import Float32

FORMS = adrc.StateSpaceADRC, adrc.DualFeedbackADRC, adrc.TransferFunctionADRC, adrc.ScaledADRC
DESIGN = adrc.Design(order=2, b0=1, w_cl=5, k_eso=5, dt=0.02)
PLANT = ct.tf(1, [1, 2, 1])


@pytest.fixture(
    params=list(itertools.product(FORMS, (False, True))), ids=lambda p: f"{p[0].form}-{p[1]}"
)
def controller(request):
    form, error_based = request.param
    return form(DESIGN, error_based, adrc.Limiter(-4.1, 4.1, 300))


def test_it_follows_float64_to_float32s_precision_and_no_further(controller):
    single, double = (adrc.simulate(PLANT, c, 3) for c in (Float32(controller), controller))
    assert single.variant == double.variant
    assert 1e-10 < np.abs(single.y - double.y).max() < 1e-4
    assert single.u.max() > 4.1 >= single.u_lim.max() > 4.0999
    assert np.array_equal(single.u_lim, single.u_lim.astype(np.float32))


def test_the_state_stays_float32(controller):
    single = Float32(controller)
    single.reset(y=0.3, u=0.7)
    assert type(single.step(1, 0.3)) is float
    *own, last = single._state  # the last may be u_lim, which is kept as a plain number
    assert {type(value) for value in own} == {np.float32}
    assert float(last) == float(np.float32(last))


def test_it_takes_the_present_state_and_shares_none(controller):
    controller.reset(y=2, u=3)
    single = Float32(controller)
    for twin in copy.copy(single), copy.deepcopy(single), Float32(single), single, controller:
        assert twin.step(2, 2) == pytest.approx(3, abs=1e-3)
        twin.step(9, 0)


def test_output_and_update_make_a_step(controller):
    whole, split = Float32(controller), Float32(controller)
    for y in 0.0, 0.1, 0.3:
        u_lim = whole.step(1, y)
        assert split.output(1, y) == whole.u
        split.update(u_lim)
    assert split._state == whole._state


def test_bad_input_leaves_the_state_untouched(controller):
    single = Float32(controller)
    last, before = single.step(1, 0), single._state
    with pytest.raises(ValueError, match="y must be a finite number"):
        single.step(1.0, math.nan)
    with pytest.raises(ValueError, match="must be small enough for float"):
        single.reset(u=1e39)
    assert single.step(1, 1e38) == single.step(1e39, 0) == last
    assert single._state == before


def test_an_overflow_behind_the_limiter_ends_the_run_as_diverged():
    with pytest.warns(RuntimeWarning, match="unstable poles"):
        clamped = adrc.TransferFunctionADRC(
            adrc.Design(3, 1, 5, 10, 0.1), limiter=adrc.Limiter(-2.5, 2.5)
        )
    run = adrc.simulate(ct.tf(1, [1, 3, 3, 1]), Float32(clamped), t_end=200)
    assert run.diverged
    assert 1e35 < np.abs(run.u).max() < math.inf


def test_of_any_other_limiter_the_result_is_rounded():
    single = Float32(adrc.StateSpaceADRC(DESIGN, limiter=lambda u, previous, dt: previous + dt))
    assert single.step(1, 0) == float(np.float32(0.02))


def test_to_control_has_the_rounded_coefficients(controller):
    rounded, exact = Float32(controller).to_control().D, controller.to_control().D
    assert 0 < np.abs(rounded / exact - 1).max() < 1e-6


def test_what_does_not_fit_is_refused():
    with pytest.raises(TypeError, match="controller must be a discrete-time"):
        Float32(adrc.ContinuousADRC(adrc.ContinuousDesign(1, 1, 1, 1)))
    with pytest.raises(ValueError, match=r"beta_0 = \S+ does not fit float"):
        Float32(adrc.DualFeedbackADRC(adrc.Design(1, 1e-40, 10, 10, 0.01)))
    far = adrc.StateSpaceADRC(DESIGN)
    far.reset(y=1e40)
    with pytest.raises(ValueError, match="state does not fit float"):
        Float32(far)


def test_the_observer_and_the_control_law_written_out_in_float32_give_the_same_bits():
    design = adrc.Design(order=2, b0=4, w_cl=5, k_eso=5, dt=0.00025)
    run = adrc.simulate(ct.tf(4, [1, 2, 0]), Float32(adrc.StateSpaceADRC(design)), 2.5, 1, -0.5)
    a, b, l, k = map(np.float32, (design.a_eso, design.b_eso, design.l, design.k))
    known, signal = np.zeros(3, np.float32), []
    for y in np.float32(run.y):
        x = known + l * y  # (9)
        signal.append(np.float32(1 / 4) * (k[0] - (x[2] + k[0] * x[0] + k[1] * x[1])))  # (8)
        known = b * signal[-1] + a[:, 0] * x[0] + a[:, 1] * x[1] + a[:, 2] * x[2]
    assert np.array_equal(signal, run.u)
