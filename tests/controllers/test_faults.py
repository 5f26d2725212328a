"""The faults that controller libraries tend to have, in all six variants."""

import copy
import dataclasses
import math
import pickle

import control as ct
import numpy as np
import pytest

import adrc_kit as adrc

BASE = adrc.Design(order=1, b0=1, w_cl=10, k_eso=10, dt=0.01)
LAG = ct.tf(1, [1, 1])
LIMITER = adrc.Limiter(-2, 3, rate=80)


def drive(step, samples=200, y=0.0, r=1.0):
    """Close the loop around 1/(s+1) by hand, and return the control signal."""
    applied = []
    for _ in range(samples):
        applied.append(step(r, y))
        y += -math.expm1(-0.01) * (applied[-1] - y)
    return applied


def test_taking_over_needs_a_reset_and_then_has_no_bump(variant):
    controller = variant(BASE)
    if not controller.error_based:
        assert controller.step(20, 20) == pytest.approx(-773, abs=1)
    controller.reset(y=20, u=20)
    assert drive(controller.step, y=20.0, r=20.0) == pytest.approx([20] * 200, abs=1e-9)


def test_a_new_tuning_takes_over_without_a_bump(variant):
    run = adrc.simulate(LAG, variant(BASE), t_end=5, disturbance=-0.5)
    new = variant(dataclasses.replace(BASE, b0=2), limiter=LIMITER)
    new.reset(y=run.y[-1], u=run.u_lim[-1])
    assert new.step(1, run.y[-1]) == pytest.approx(1.5, abs=1e-9)


def test_reset_returns_to_rest(variant):
    controller = variant(BASE, limiter=LIMITER)
    first = drive(controller.step)
    controller.reset()
    assert drive(controller.step) == first


@pytest.mark.parametrize(
    "bad", [math.nan, math.inf, -math.inf, np.float32("nan"), 1e308, "1", None]
)
def test_a_bad_sample_is_an_error_and_leaves_no_trace(variant, bad):
    controller = variant(BASE, limiter=LIMITER)
    attempts = {
        "y": [lambda: controller.step(1.0, bad), lambda: controller.reset(y=bad)],
        "r": [lambda: controller.step(bad, 0.0), lambda: controller.output(bad, 0.0)],
        "u": [lambda: controller.update(bad), lambda: controller.reset(y=1, u=bad)],
    }

    def disturbed(r, y):
        for name, calls in attempts.items():
            for call in calls:
                with pytest.raises((ValueError, TypeError), match=f"^{name} must be"):
                    call()
        return controller.step(r, y)

    assert drive(disturbed, 30) == drive(variant(BASE, limiter=LIMITER).step, 30)


def test_a_bad_applied_value_can_be_corrected(variant):
    controller, twin = variant(BASE), variant(BASE)
    u = controller.output(1, 0)
    with pytest.raises(ValueError, match="u must be a finite number, got nan"):
        controller.update(math.nan)
    controller.update(u)
    twin.step(1, 0)
    assert drive(controller.step) == drive(twin.step)


@pytest.mark.parametrize("result", [math.nan, None])
def test_a_failing_limiter_leaves_no_trace(variant, result):
    results = iter([result])
    controller = variant(BASE, limiter=lambda u, previous, dt: next(results, u))
    with pytest.raises((ValueError, TypeError), match="the limiter's result"):
        controller.step(5, 3)
    assert drive(controller.step) == drive(variant(BASE).step)


def test_an_actuator_that_clips_and_reports_gives_the_same_run(variant):
    controller = variant(BASE)

    def outside(r, y):
        controller.output(7, -3)  # replaced by the next call
        applied = min(controller.output(r, y), 1.5)
        controller.update(applied)
        return applied

    inside = drive(variant(BASE, limiter=adrc.Limiter(high=1.5)).step)
    assert inside.count(1.5) > 10
    assert drive(outside) == inside


def test_update_needs_its_own_output(variant):
    controller = variant(BASE)
    for finish in lambda: controller.update(1), lambda: controller.step(1, 0), controller.reset:
        controller.output(1, 0)
        finish()
        with pytest.raises(ValueError, match="needs a call of output"):
            controller.update(1)


def test_a_rate_is_per_second(variant):
    controller = variant(adrc.Design(1, 1e4, 4000, 5, 20e-6), limiter=adrc.Limiter(0, 6, 20e3))
    signal = [0.0] + [controller.step(100, 0) for _ in range(4)]
    assert np.diff(signal) == pytest.approx([0.4] * 4)


@pytest.mark.parametrize("limiter", [None, adrc.Limiter(low=-1e200)])
def test_an_unstable_loop_ends_as_diverged(variant, limiter):
    unstable = dataclasses.replace(BASE, b0=0.05)
    run = adrc.simulate(LAG, variant(unstable, limiter=limiter), t_end=1000)
    assert run.diverged
    assert 1 < len(run.time) < 1000
    assert np.isfinite([run.time, run.r, run.y, run.u, run.u_lim]).all()


@pytest.mark.parametrize("delay", [0, 1])
@pytest.mark.parametrize("limiter", [None, LIMITER, lambda u, previous, dt: (u + previous) / 2])
def test_simulate_gives_what_step_gives(variant, limiter, delay):
    controller = variant(BASE, limiter=limiter)
    controller.reset(y=0.1, u=0.5)
    run = adrc.simulate(LAG, controller, t_end=1, delay=delay)
    assert run.u_lim.tolist() == [controller.step(1.0, y) for y in run.y]


def test_a_limiter_beyond_all_reason_is_refused_in_step(variant):
    with pytest.raises(ValueError, match="the limiter's result"):
        variant(BASE, limiter=adrc.Limiter(low=1e200)).step(1.0, 0.0)


def test_a_tuning_cannot_be_set_on_the_controller(variant):
    with pytest.raises(AttributeError, match="b0"):
        variant(BASE).b0 = 2


@pytest.mark.parametrize("kind", [int, np.int8, np.uint8, np.float32, np.float64, np.array])
def test_any_kind_of_number_gives_the_same_float(variant, kind):
    u = variant(BASE, limiter=lambda u, *_: np.float64(u)).step(kind(1), kind(3))
    assert type(u) is float
    assert u == variant(BASE).step(1.0, 3.0)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c))]
)
def test_a_copy_has_its_own_state(variant, clone):
    controller = variant(BASE, limiter=LIMITER)
    drive(controller.step, 5)
    assert drive(clone(controller).step) == drive(controller.step)


@pytest.mark.parametrize(
    "changes",
    [{"design": adrc.ContinuousDesign(1, 1, 1, 1)}, {"limiter": 5}, {"error_based": "no"}],
)
def test_bad_arguments_are_named(variant, changes):
    with pytest.raises(TypeError, match=f"^{next(iter(changes))} must be"):
        variant(**{"design": BASE} | changes)


def test_unstable_filters_are_announced():
    third, fifth = adrc.Design(3, 1, 5, 10, 0.1), adrc.Design(5, 1, 30, 10, 0.1)
    adrc.TransferFunctionADRC(third)  # with no limiter the loop holds C_FB in check
    with pytest.warns(RuntimeWarning, match="C_FB has unstable poles") as caught:
        adrc.TransferFunctionADRC(third, limiter=LIMITER)
    assert caught[0].filename == __file__
    with pytest.warns(RuntimeWarning, match="C_PF has unstable poles"):
        adrc.TransferFunctionADRC(fifth)
