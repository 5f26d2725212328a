"""`identify` finds the plant behind a generated log, and says when it cannot be sure."""

import functools
import re
import warnings
from dataclasses import replace

import control as ct
import numpy as np
import pytest
from numpy.testing import assert_allclose

from adrc_kit.analysis import margins
from adrc_kit.tuning import Log, identify, tune
from adrc_kit.tuning.identification.model import cross_fit
from benchmarks.tuning import PID, Plant, interval, simc
from tests.tuning.generated import HEATER, faulty_log, heater_test, log_of, s, signals


def step(t):
    return 2.0 * (t >= 2)


def square(t):
    return float(int(t * t / 40) % 2)


@pytest.mark.parametrize("u", [step, square, lambda t: np.sin(t * t / 30)])
@pytest.mark.parametrize(
    ("plant", "dead_time", "kind"),
    [
        (3 / (4 * s + 1), 1.23, "one lag"),
        (-3 / (4 * s + 1) / (1.5 * s + 1), 0.5, "two lags"),
        (2 / (s**2 + 0.5 * s + 1), 0.3, "underdamped"),
        (0.1 / s, 0.8, "integrator"),
        (0.1 / s / (2 * s + 1), 0, "integrator and lag"),
        ((1 - 2 * s) / (3 * s + 1) / (s + 1), 0, "two lags, starting the wrong way"),
    ],
)
def test_the_simplest_true_model_is_found(plant, dead_time, kind, u):
    model = identify(log_of(plant, 0.05, 40, u, dead_time, noise=0.003, y0=7))
    assert model.kind == kind
    assert model.dead_time == pytest.approx(dead_time, abs=0.05)
    assert_allclose(model.plant([0.2j, 1j]), plant([0.2j, 1j]), rtol=0.05)
    assert model.operating_point == pytest.approx((7, 0), abs=0.01)
    assert model.noise == pytest.approx(0.003, rel=0.1)


def test_the_fit_is_what_the_model_gives_when_simulated(heater):
    _, u, y = heater_test()
    y0, u0 = heater.operating_point
    ours = signals(heater.plant, 2, 900, u - u0, heater.dead_time, y0=y0)[2]
    fit = 100 * (1 - np.linalg.norm(y - ours) / np.linalg.norm(y - y.mean()))
    assert heater.fit == pytest.approx(fit, abs=1e-6)


def test_outliers_do_not_move_the_fit(heater):
    time, u, y = heater_test()
    wild = y.copy()
    wild[[0, 30, 31, 200, 450]] = 85, -127, -127, 850, 0
    model = identify(Log(time, u, wild))
    assert_allclose([*model.num, *model.den], [*heater.num, *heater.den], rtol=1e-3)
    assert model.wild.nonzero()[0].tolist() == [0, 30, 31, 200, 450]
    assert "5 outliers" in model.notes[0]


@pytest.mark.parametrize("rows", [16, 120])
@pytest.mark.parametrize(("before", "lag"), [(1, 1.5), (1, 2.5), (2, 1.5)])
def test_the_few_rows_before_a_quick_rise_are_no_outliers(rows, before, lag):
    log = log_of(0.7 / (lag * s + 1), 1, rows, lambda t: 30 * (t >= before), 0.2, 0.05, y0=35)
    model = identify(log)
    assert not model.wild.any()
    assert model.num[-1] == pytest.approx(0.7, rel=0.02)


@pytest.mark.parametrize("dead_time", [0, 20])
@pytest.mark.parametrize("reading", [-127, 0, 85])
def test_an_outlier_just_before_the_step_is_left_out(reading, dead_time):
    time, u, y = signals(HEATER, 2, 900, lambda t: 50 * (t > 0), dead_time, 0.05, y0=21)
    model = identify(Log(time, u, np.append(reading, y[1:])))
    assert model.wild[0]
    assert not model.wild[2:].any()
    assert model.num[-1] == pytest.approx(0.7, rel=0.02)


def test_the_fast_start_of_a_diffusive_heater_is_kept():
    time = np.arange(2800.0)
    y = 20 + 3.4 * -np.expm1(-time / 2.5) + 6 * -np.expm1(-time / 600)
    y += np.random.default_rng(0).normal(0, 0.01, len(time))
    model = identify(Log(time, 0 * time + 10, y, u_before=0))
    assert not model.wild.any()
    assert model.operating_point[0] == pytest.approx(20, abs=0.1)
    assert model.plant(0.4j) == pytest.approx(0.34 / (1 + 1j) + 0.6 / (1 + 240j), rel=0.05)


@pytest.mark.parametrize("value", [85, -127])
@pytest.mark.parametrize(
    "rows", [slice(400, None), slice(100, 160), slice(0, 20), slice(50, None, 9)]
)
def test_a_sensor_s_error_value_is_missing_however_long_it_lasts(value, rows):
    time, u, y = heater_test()
    y[rows] = value
    model = identify(Log(time, u, y))
    assert np.array_equal(model.wild, y == value)
    assert [*model.num, *model.den, model.dead_time] == pytest.approx([0.7, 150, 1, 20], rel=0.02)
    assert f"error value {value}" in model.notes[0]


def test_a_quick_motor_at_rest_is_no_error_value():
    time, u, y = signals(18 / (0.5 * s + 1), 1, 400, lambda t: t // 100 % 2, 0.4)
    y = np.where(y > 0.1, y + np.random.default_rng(0).normal(0, 0.05, len(y)), 0)
    with pytest.warns(UserWarning, match="within a sample or two"):
        model = identify(Log(time, u, y))
    assert model.num[-1] == pytest.approx(18, rel=0.01)
    assert not model.refusals


PLANTS = {"lag": 1 / (3 * s + 1), "integrator": 1 / s}


@pytest.fixture(scope="module")
def model_of():
    """Return a function that gives the model of one of PLANTS, from a log with a fault."""

    @functools.cache
    def fitted(name, fault):
        return identify(faulty_log(PLANTS[name], 0.05, 1, fault, pi=PID(0.05, ki=0.0008, kp=0.2)))

    return fitted


def response_at(model, w):
    return model.plant(1j * w) * np.exp(-1j * w * model.dead_time)


@pytest.mark.filterwarnings("ignore:the response has not settled")
@pytest.mark.parametrize(
    ("fault", "note"),
    [
        ("drift", "something else moved the output"),
        ("load", "something else moved the output"),
        ("clipped", "where the sensor clips"),
        ("gap", "steps during a gap"),
        ("moving set-point", "something else moved the output"),
    ],
)
@pytest.mark.parametrize("name", PLANTS)
def test_the_plant_is_recovered_from_a_faulty_log(model_of, name, fault, note):
    plant, model = PLANTS[name], model_of(name, fault)
    assert not model.refusals
    assert note in " ".join(model.notes)
    for w in 0.5, 1.5:  # about the crossovers of gain and phase
        assert response_at(model, w) == pytest.approx(plant(1j * w) * np.exp(-1j * w), rel=0.15)


@pytest.mark.parametrize(("load", "when"), [(-13, 25), (-8, 35), (-25, 50), (8, 12)])
def test_a_load_is_told_from_the_response(load, when):
    def disturbance(t):
        return load * (t >= when)

    test = 0.3 / (4 * s + 1), 0.1, 60, lambda t: 20 * (t >= 5), 1.5, 0.05
    model = identify(log_of(*test, disturbance=disturbance))
    assert [*model.num, *model.den, model.dead_time] == pytest.approx([0.3, 4, 1, 1.5], rel=0.05)
    assert model.disturbance[-1] == pytest.approx(0.3 * load, rel=0.1)


def test_a_disturbed_log_leaves_more_open_than_a_clean_one(model_of):
    def spread(fault):
        model = model_of("lag", fault)
        assert not model.warnings
        rivals = [replace(model, **rival._asdict()) for rival in model.rivals]
        return max(abs(response_at(each, 1.5) / response_at(model, 1.5) - 1) for each in rivals)

    assert spread("moving set-point") > 3 * spread("clean")


def test_the_steps_of_a_staircase_each_have_their_gain():
    def power(t):
        return [20, 35, 50, 65, 80][min(int((t + 900) // 1000), 4)]

    time, _, y = signals(1 / (200 * s + 1), 4, 4100, lambda t: power(t) ** 2 / 100 - 4, 12, 0.05)
    model = identify(Log(time, [power(t) for t in time], y))
    assert model.den[0] == pytest.approx(200, rel=0.03)
    assert [each.num[-1] for each in model.extremes] == pytest.approx([0.55, 1.45], rel=0.05)
    assert "steps disagree" in model.notes[0]


def test_a_clean_test_of_many_lags_is_not_put_down_to_a_load():
    model = identify(faulty_log(1 / (s + 1) ** 8, 0.1, 0, "clean", seed=1))
    assert model.disturbance is None
    assert model.num[-1] == pytest.approx(1, rel=0.01)


def with_friction(u):
    """Return a motor's speed and angle at 1 ms. Friction takes 0.2 of the input, after 5 ms."""
    speed = np.zeros(len(u))
    for k in range(5, len(u) - 1):
        way = np.sign(speed[k]) or np.sign(u[k - 5]) * (abs(u[k - 5]) > 0.2)
        faster = speed[k] + (500 * (u[k - 5] - 0.2 * way) - speed[k]) / 100
        speed[k + 1] = faster if faster * way > 0 else 0
    return speed, np.cumsum(speed / 1000).round(1)


MILLISECONDS = np.arange(4000) / 1000


def test_a_motor_that_starts_from_rest_has_two_gains():
    u = np.select([MILLISECONDS < 0.2, MILLISECONDS < 2], [0, 0.5], 0.6)
    speed = with_friction(u)[0] + np.random.default_rng(0).normal(0, 1, len(u))
    model = identify(Log(MILLISECONDS, u, speed))
    assert [each.num[-1] for each in model.extremes] == pytest.approx([300, 500], rel=0.03)


def test_a_servo_that_is_stepped_back_and_forth_is_an_integrator():
    u = 0.5 * np.array([0, 1, 0, -1, 0, 1, 0])[(MILLISECONDS / 0.6).astype(int)]
    model = identify(Log(MILLISECONDS, u, with_friction(u)[1]))
    assert model.kind.startswith("integrator")
    assert model.extremes[1].num[-1] == pytest.approx(500, rel=0.05)


def swung_servo():
    u = 0.6 * np.sin(1.5 * np.pi * MILLISECONDS)
    return Log(MILLISECONDS, u, with_friction(u)[1])


def closed_loop(seed):
    return faulty_log(1 / (3 * s + 1), 0.05, 1, "fixed set-point", seed, PID(0.05, 0.004, 0.5))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Log(*heater_test(noise=14)), "does not show how the output responds.*larger step"),
        (swung_servo, "only one frequency.*Record steps"),
        (lambda: closed_loop(seed=0), "set-point never moves.*steps of the set-point"),
        (lambda: closed_loop(seed=1), "set-point never moves.*steps of the set-point"),
        (lambda: faulty_log(HEATER, 2, 20, "gap", seed=1), "not fix the dead time.*another step"),
        (lambda: faulty_log(1 / (s + 1) ** 4, 0.05, 0, "clipped", 1), "limit too soon.*smaller"),
        (
            lambda: log_of((1 - 5 * s) / s / (s + 1), 0.02, 5, lambda t: t >= 1, 0, 0.003),
            "not fix the sign.*record until",
        ),
    ],
    ids=[
        "noise",
        "sine",
        "fixed set-point",
        "the same, not logged",
        "gap",
        "clipped",
        "turning back",
    ],
)
def test_a_log_that_does_not_fix_the_plant_is_refused_with_what_to_record(make, message):
    with pytest.warns(UserWarning, match=message):
        model = identify(make())
    assert model.refusals == model.warnings
    with pytest.raises(ValueError, match=f"{message}.*force=True"):
        tune(model)


def test_a_slight_drift_against_the_response_does_not_turn_the_sign():
    time, u, y = signals(1 / (s + 1), 0.05, 20, lambda t: t >= 1, 0, 0.003)
    with warnings.catch_warnings(action="ignore"):
        model = identify(Log(time, u, y - 0.005 * np.maximum(time - 1, 0)))
    assert not model.refusals
    assert model.plant(1j) == pytest.approx(1 / (1j + 1), rel=0.05)


def test_a_plant_that_is_still_moving_when_the_log_begins():
    plant = ct.ss(-0.25, 0.75, 1, 0)
    model = identify(log_of(plant, 0.05, 40, lambda t: t > 6, 0.5, 0.01, x0=[2]))
    assert_allclose([*model.num, *model.den, model.dead_time], [3, 4, 1, 0.5], rtol=0.03)
    assert "a motion under way" in model.notes[0]


@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("drift", [-0.3, -0.1, 0.1])
def test_a_drifting_integrator_keeps_its_sign(drift, lag):
    time, u, y = signals(0.1 / s / (lag * s + 1), 0.05, 40, lambda t: t >= 8, 0.5, 0.01)
    with warnings.catch_warnings(action="ignore"):
        model = identify(Log(time, u, y + drift * time))
    assert model.plant(0.3j) == pytest.approx(0.1 / 0.3j / (lag * 0.3j + 1), rel=0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Log(*heater_test(noise=6)), "fit is poor.*larger step"),
        (lambda: log_of(HEATER, 2, 250, lambda t: t > 20, 20, 0.001), "not settled.*[Rr]ecord"),
        (
            lambda: log_of(1 / (s + 1), 2, 100, lambda t: t > 20, 0, 0.003),
            "a sample or two.*as fast",
        ),
    ],
)
def test_each_reason_for_distrust_comes_with_its_remedy(make, message):
    with pytest.warns(UserWarning) as caught:
        model = identify(make())
    assert [str(each.message) for each in caught] == list(model.warnings)
    assert re.search(message, " ".join(model.warnings))


def test_an_output_that_does_not_move_is_refused():
    time, u, _ = heater_test()
    with pytest.raises(ValueError, match="output must respond"):
        identify(Log(time, u, 0 * u + 21))


def true_peak(plant, dead_time, model):
    return margins(plant, tune(model).design, dead_time=dead_time).peak_sensitivity


@pytest.mark.parametrize(
    ("plant", "dt", "dead_time", "seed"),
    [(1 / (0.3 * s + 1) ** 2, 0.02, 1, 3), (1 / (0.3 * s + 1), 0.02, 1, 5)],
)
def test_a_load_that_hides_in_the_only_rise_is_allowed_for(plant, dt, dead_time, seed):
    model = identify(faulty_log(plant, dt, dead_time, "load", seed))
    assert model.num[-1] == pytest.approx(0.55, rel=0.05)  # the log looks clean
    assert true_peak(plant, dead_time, model) < 2


def test_a_load_during_an_inverse_response_is_found():
    plant = (1 - 0.6 * s) / (s + 1) ** 3
    model = identify(faulty_log(plant, 0.04, 0, "load", seed=1))
    assert response_at(model, 1) == pytest.approx(plant(1j), rel=0.05)


def test_a_resonance_behind_a_slow_lag_is_found():
    plant = 1 / (s + 1) / (0.01 * s**2 + 0.14 * s + 1)
    model = identify(faulty_log(plant, 0.005, 0, "clean", seed=1))
    assert model.kind == "underdamped, with a lag"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("system", "dead_time", "seed"),
    [((1 - 2 * s) / (s + 1) ** 3, 0, 2), (1 / (0.1 * s + 1) ** 2, 1, 13)],
    ids=["another structure", "another dead time"],
)
def test_a_sluggish_loop_leaves_more_open_than_its_best_model_does(system, dead_time, seed):
    plant = Plant("", "", system, dead_time)
    pi = simc(plant, interval(plant), peak=1.2)
    model = identify(faulty_log(system, pi.dt, dead_time, "moving set-point", seed, pi))
    assert true_peak(system, dead_time, model) < 2


def test_a_resonance_behind_an_integrator_is_named():
    model = identify(log_of(1 / s / (s**2 + 0.3 * s + 1), 0.05, 30, step, noise=0.01))
    assert model.kind == "integrator, underdamped"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("swing", [0, 0.2])
def test_an_on_off_controller_shows_whether_its_set_point_moves(swing):
    noise, level, u, y = np.random.default_rng(0).normal(0, 0.02, 600), 0.5, [0], []
    for k in range(600):
        y.append(level + noise[k])
        u.append(float(y[-1] < 0.5 + swing * (-1) ** (k // 150)))
        level += 0.05 * (u[-2] - level)
    refusals = identify(Log(np.arange(600), u[1:], y)).refusals
    assert ["never moves" in each for each in refusals] == ([] if swing else [True])


def test_an_outlier_at_the_end_is_not_blamed_on_the_sensor_s_limit():
    time, u, y = signals(1 / (100 * s + 1), 1, 130, lambda t: t >= 30, 60, 0.001)
    with pytest.warns(UserWarning, match="ends too soon.*Record for longer"):
        identify(Log(time, u, np.append(y[:-1], 85)))


def test_a_step_that_goes_the_other_way_is_named():
    time, u = np.arange(601.0), np.digitize(np.arange(601), [50, 230, 410])
    y = signals(1 / (20 * s + 1), 1, 600, np.where(u == 3, 1.5, u), noise=0.005)[2]
    with pytest.warns(UserWarning, match="step at 410 s, or goes the other way"):
        identify(Log(time, u, y))


def test_a_model_is_tried_on_another_log_without_the_outliers_of_its_input():
    time, u, y = heater_test()
    clean, spiked = (identify(Log(time, each, y)) for each in (u, np.where(time == 600, 9999, u)))
    assert cross_fit(clean, spiked) == pytest.approx(spiked.fit, abs=0.1)
