"""The controllers that chapters 12 to 14 write: against the package, theory and the exported C."""

import functools
from dataclasses import replace

import control as ct
import numpy as np
import pytest
from scipy.optimize import minimize

import adrc_kit as adrc
from adrc_kit.analysis import margins
from adrc_kit.exercises.self_check import judge
from tests.export.conftest import build, compile_c  # noqa: F401

LIMITS = adrc.Limiter(-12, 12)
in_12 = pytest.mark.notebook("12_*")
in_13 = pytest.mark.notebook("13_*")
in_14 = pytest.mark.notebook("14_*")


@in_12
def test_a_probed_class_has_the_margins_of_the_packages_controller(own):
    probed = margins(own.motor, own.linear(own.OwnGains(own.brisk, own.brisk.l)))
    assert vars(probed) == pytest.approx(vars(margins(own.motor, own.brisk)), rel=1e-5)


@in_12
def test_the_filters_margins_are_those_of_the_class_that_runs(own):
    run = adrc.simulate(own.motor, own.Filtered(own.brisk, a=0.25), 100, reference=0, noise=1)
    assert run.u.std() == pytest.approx(own.filtered_margins(own.brisk, 0.25).noise_gain, rel=0.05)


@in_12
def test_on_its_own_model_each_predictor_only_shifts_the_response(own):
    prompt = adrc.StateSpaceADRC(replace(own.informed, known_delay=0))
    for plant, late, at_once in [
        (ct.tf(own.b0, [1, 0]), own.ProbedPredictor(own.informed), prompt),
        (own.heater, own.SmithPI(5, 40, 10), own.SmithPI(5, 40, 0)),
    ]:
        shifted = adrc.simulate(plant, late, 400, dead_time=20).y[10:]
        assert shifted == pytest.approx(adrc.simulate(plant, at_once, 380).y, abs=1e-9)


def retuned(design, factors):
    a, b, c = factors
    return replace(design, b0=a * design.b0, w_cl=b * design.w_cl, k_eso=c * design.k_eso)


def assert_none_is_better_nearby(score, knobs, peak_sensitivity, noise_gain):
    """`score` takes a factor for each knob, and returns the IAE and the margins."""

    @functools.cache  # the search asks for the aim and for the bounds at the same points
    def scored(*logs):
        area, found = score(np.exp(logs))
        room = peak_sensitivity / found.peak_sensitivity - 1, noise_gain / found.noise_gain - 1
        return np.log(area), *room

    best = minimize(
        lambda logs: scored(*logs)[0],
        np.zeros(knobs),
        method="SLSQP",
        bounds=[(-0.5, 0.5)] * knobs,
        constraints={"type": "ineq", "fun": lambda logs: scored(*logs)[1:]},
        options={"eps": 1e-3, "ftol": 1e-3},
    )
    assert np.exp(best.fun) == pytest.approx(score(np.ones(knobs))[0], rel=0.03)


@in_12
@pytest.mark.parametrize(
    "name", ["PI", "PID", "plain ADRC", "ADRC with queue", "predictor", "Smith with PI"]
)
def test_a_search_finds_no_better_tuning_near_an_entrants(own, name):
    entrant = (own.entrants | own.predictors)[name]
    is_adrc = hasattr(entrant, "design")

    def score(factors):
        if is_adrc:
            tried = type(entrant)(retuned(entrant.design, factors))
        else:
            tried = type(entrant)(*(factors * entrant.knobs))
        return own.iae(own.under_load(tried)), margins(own.heater, own.linear(tried), dead_time=20)

    assert_none_is_better_nearby(score, 3 if is_adrc else len(entrant.knobs), 1.6, 5)


@in_14
@pytest.mark.parametrize("noise_gain", [10, 100])
@pytest.mark.parametrize("order", [2, 3])
def test_a_search_finds_no_better_tuning_near_either_orders(own, noise_gain, order):
    drone = ct.ss(own.linear_drone(lag=0.4))

    def score(factors):
        tried = retuned(own.contest[noise_gain, order], factors)
        run = adrc.simulate(drone, adrc.StateSpaceADRC(tried), 40, reference=0, disturbance=1)
        return np.abs(run.y).sum(), margins(drone, tried)

    assert_none_is_better_nearby(score, 3, 2, noise_gain)


def held_plan(own):
    """A move whose acceleration is held over each sample, so hard that the drive is limited."""
    acceleration = 30.0 * (own.time < 0.595) - 60.0 * (np.abs(own.time - 0.745) < 0.15)
    rate = own.dt * (np.cumsum(acceleration) - acceleration)
    steps = own.dt * rate + own.dt**2 / 2 * acceleration
    return np.cumsum(steps) - steps, rate, acceleration


@in_13
@pytest.mark.parametrize(("dtype", "tolerance"), [("double", 1e-8), ("float", 1e-3)])
@pytest.mark.parametrize(
    "form", [adrc.StateSpaceADRC, adrc.TransferFunctionADRC, adrc.DualFeedbackADRC]
)
def test_the_exported_c_follows_a_folded_set_point(own, build, form, dtype, tolerance):  # noqa: F811
    fresh = build({0: (form(own.design, limiter=LIMITS), dtype)})
    ramp = 3 * own.time
    bare, helped = (
        ramp[-1] - adrc.simulate(own.motor, fresh(0), 4, sent).y[-1]
        for sent in (ramp, own.folded(ramp, 3, 0))
    )
    assert bare == pytest.approx(1.22, abs=0.01)
    assert abs(helped) < max(tolerance, 1e-6)
    # On the plant that the observer assumes, nothing is left of the error at any sample.
    plan = [part / 2 for part in held_plan(own)]
    run = adrc.simulate(ct.tf(4, [1, 0, 0]), fresh(0), 4, own.folded(*plan))
    assert run.y == pytest.approx(plan[0], abs=tolerance)


@in_13
@pytest.mark.parametrize("form", [adrc.StateSpaceADRC, adrc.DualFeedbackADRC])
def test_error_based_c_with_feed_forward_is_the_folded_controller(own, build, form):  # noqa: F811
    plan = held_plan(own)
    tracker = own.ErrorBasedTracker(plan[2])
    tracker.inner = build({0: (form(own.design, error_based=True), "double")})(0)
    ours = adrc.simulate(own.motor, own.servo, 4, own.folded(*plan), disturbance=1)
    theirs = adrc.simulate(own.motor, tracker, 4, plan[0], disturbance=1)
    assert (ours.u != ours.u_lim).any()
    assert theirs.u_lim == pytest.approx(ours.u_lim, abs=1e-7)


@in_13
def test_with_a_constant_model_the_class_is_the_packages_controller(own):
    plain = own.Modelled(k_eso=6)
    ours, packaged = (adrc.simulate(own.motor, each, 4).u for each in (plain, own.servo))
    assert ours == pytest.approx(packaged, abs=1e-6)
    assert vars(plain.margins()) == pytest.approx(vars(margins(own.motor, own.design)), rel=1e-5)


@in_13
def test_fal_leaves_the_answer_to_a_small_load_alone(own):
    linear, nonlinear = (
        adrc.simulate(own.motor, kind(k_eso=6), 2, reference=0, disturbance=1).y
        for kind in (own.Modelled, own.Nonlinear)
    )
    assert nonlinear == pytest.approx(linear, abs=1e-6)


@in_13
@pytest.mark.parametrize("a", [12.5, 13.5, 14])
def test_the_hint_for_the_sealed_controller_leads_to_a_pass(own, a):
    plan = own.plan(distance=20, a=a)
    assert judge("13.3", own.folded(*plan))[0]
    assert "settling time is" in judge("13.3", plan[0])[1]


@in_13
def test_a_known_drag_takes_over_a_part_of_the_brake(own):
    brakes = [own.Modelled(6, drag=drag).k[1] for drag in (0, 2)]
    assert brakes == pytest.approx([9.64, 7.73], abs=0.005)


@in_13
def test_the_bent_shafts_model_removes_its_load_but_slowly(own):
    def bent_shaft(w):
        return np.vstack([np.eye(5)[1:], [0, -4 * w**4, 0, -5 * w**2, 0]])

    def load(t):
        return 1 + np.sin(6 * t) + np.sin(12 * t) / 2

    assert judge("13.2", bent_shaft)[0]
    observer = own.Modelled(k_eso=2.05, F=bent_shaft(6))
    plain, modelled = (
        1000 * np.abs(adrc.simulate(own.motor, controller, 8, 0, load).y)
        for controller in (own.observers["constant"], observer)
    )
    assert observer.margins().noise_gain == pytest.approx(
        margins(own.motor, own.design).noise_gain, rel=0.05
    )
    assert [plain[500:].max(), modelled[300:].max()] == pytest.approx([53, 6], abs=0.5)
    assert modelled[500:].max() < 1
