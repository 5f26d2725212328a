"""`tune` holds its bounds, on the plant that it is given and on the true one behind a log."""

import re
from dataclasses import replace

import control as ct
import numpy as np
import pytest
from scipy import signal

import adrc_kit as adrc
from adrc_kit.analysis import margins
from adrc_kit.tuning import identify, tune
from adrc_kit.tuning.identification.model import Rival
from adrc_kit.tuning.search import optimiser, task
from adrc_kit.tuning.search.loops import ringing
from benchmarks.tuning import PID, Plant, contest
from tests.tuning.generated import HEATER, faulty_log, log_of, s

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("plant", "dt", "dead_time"),
    [
        (HEATER, 1, 20),
        (20 / (s * (0.05 * s + 1)), 1e-3, 0),
        (100 / (s**2 + 0.4 * s + 100), 5e-3, 0),
        (-20 / (s**2 - 1960), 2e-4, 0),
        (48 * (1 - s / 25000) / ((s / 5000) ** 2 + s / 25000 + 1), 5e-6, 0),
    ],
    ids=["heater", "servo", "resonance", "levitator", "boost converter"],
)
def test_what_is_predicted_is_what_a_simulation_shows(plant, dt, dead_time):
    result = tune(plant, dt, dead_time)
    assert result.margins == margins(plant, result.design, dead_time=dead_time)
    assert result.margins.peak_sensitivity <= 1.6
    t_end = 20 * result.settling_time
    run = adrc.simulate(plant, result.controller, t_end, dead_time=dead_time)
    assert max(run.y.max() - 1, 0) == pytest.approx(result.overshoot, abs=2e-3)
    assert run.y.max() <= 1.1
    settled = run.time[np.abs(run.y - 1) > 0.02][-1] + dt
    assert settled == pytest.approx(result.settling_time, rel=0.02)
    load = adrc.simulate(plant, result.controller, t_end, 0, 1, dead_time=dead_time)
    assert np.abs(load.y).sum() * dt == pytest.approx(result.load_iae, rel=0.02)


def test_the_heater_within_its_limits_and_twice_the_same():
    options = {"dt": 1, "dead_time": 20, "limiter": adrc.Limiter(0, 100), "max_noise_gain": 20}
    result = tune(HEATER, **options)
    assert result.design == tune(signal.lti([0.7], [150, 1]), **options).design
    assert result.margins.noise_gain <= 20
    run = adrc.simulate(HEATER, result.controller, 1500, 60, dead_time=20, operating_point=(21, 0))
    assert run.y.max() < 60 + 0.1 * 39
    assert run.y[-1] == pytest.approx(60, abs=0.01)


@pytest.mark.parametrize(
    ("u", "expected"),
    [([4, 2, -1, 0.5, 1], 0), ([0.1, 2, 1], 0), ([4, 2, 3, 1], 0.25), ([2, 1, 4, 0, 2, 1], 0.5)],
)
def test_one_push_and_one_brake_are_no_ringing(u, expected):
    assert ringing(np.array([u], float)) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("plant", "dt", "dead_time", "noise_gain"),
    [
        (HEATER / (13 * s + 1), 1, 11, 30),
        (1 / (0.5 * s + 1) ** 2, 0.03, 1, 4),
        ((1 - 1.1 * s) / (s + 1) ** 3, 0.05, 0, 4),
    ],
)
def test_the_input_does_not_ring(plant, dt, dead_time, noise_gain):
    result = tune(plant, dt, dead_time, max_noise_gain=noise_gain)
    u = adrc.simulate(plant, result.controller, 3 * result.settling_time, dead_time=dead_time).u
    assert len(signal.find_peaks(u, prominence=0.03 * u.max())[0]) <= 2


def test_the_search_sees_a_plant_alike_in_any_unit_of_time():
    angles = np.geomspace(1e-6, 3, 50)
    slow, fast = (task.Plant(1 / (lag * s + 1) ** 6, 0, lag / 100) for lag in (1, 1e-5))
    assert fast.undelayed(angles) / slow.undelayed(angles) == pytest.approx(1, rel=1e-3)


def test_no_refusal_where_only_the_coarse_grid_was_off():
    plant = Plant("", "", 1 / s / (0.95 * s + 1), 0.05)
    assert contest(plant).adrc < 0.1


@pytest.mark.parametrize(
    ("plant", "dt", "dead_time", "noise_gain"),
    [
        (100 / (s + 1) / (s**2 + 100), 0.02, 0, None),
        ((s**2 + 0.2 * s + 400) / s / (s**2 + 0.5 * s + 900), 0.002, 0.004, 300),
    ],
    ids=["undamped", "two masses"],
)
def test_no_refusal_where_the_search_first_strays_out_of_bounds(plant, dt, dead_time, noise_gain):
    design = tune(plant, dt, dead_time, max_noise_gain=noise_gain).design
    assert margins(plant, design, dead_time=dead_time).peak_sensitivity <= 1.6
    assert adrc.simulate(plant, adrc.StateSpaceADRC(design), 100, dead_time=dead_time).y.max() < 1.1


def test_a_longer_settling_time_buys_robustness():
    quick, slow = (tune(HEATER, 1, 20, settling_time=time) for time in (150, 500))
    assert quick.settling_time <= 150
    assert slow.settling_time <= 500
    assert slow.margins.peak_sensitivity < quick.margins.peak_sensitivity <= 1.6


@pytest.mark.filterwarnings("ignore:the loop goes unstable if")
@pytest.mark.parametrize(
    ("plant", "given", "name"),
    [
        (HEATER, {"dt": 1, "dead_time": 20, "settling_time": 15}, "settling_time"),
        (1 / (s - 1), {"dt": 0.02, "dead_time": 0.4}, "max_sensitivity"),
    ],
)
def test_a_bound_that_cannot_be_met_is_named_with_one_that_can(plant, given, name):
    with pytest.raises(ValueError, match=f"^{name} = .* cannot be met") as refusal:
        tune(plant, **given)
    best = float(re.search(r"to be had is (?:\w+ = )?([\d.]+)", str(refusal.value))[1])
    assert best > given.get(name, 1.6)
    assert tune(plant, **given | {name: best}).margins.stable


THREE_LAGS = 1 / ((s + 1) * (0.2 * s + 1) ** 2)


def test_a_peak_that_hides_from_the_grid_does_not_get_bounds_refused_that_can_be_met():
    # The grid's best tuning has a peak of 1.44 there and of 1.68 in truth.
    result = tune(THREE_LAGS, 0.008, max_noise_gain=16.79788952827323, settling_time=1.77)
    assert result.margins == margins(THREE_LAGS, result.design)
    assert result.margins.peak_sensitivity <= 1.6
    assert result.margins.noise_gain <= 16.8
    assert result.settling_time <= 1.77
    assert result.overshoot <= 0.1


def test_a_tuning_that_is_found_while_a_refusal_is_explained_is_the_answer(monkeypatch):
    run = optimiser.Search.run

    def unlucky(search, goal, quick=False):
        is_first = goal.least == "peak_sensitivity"
        return run(search, replace(goal, w_cl=1e-3) if is_first else goal, quick)

    monkeypatch.setattr(optimiser.Search, "run", unlucky)
    result = tune(HEATER, 1, 20, settling_time=300)
    assert result.settling_time <= 300
    assert result.margins.peak_sensitivity <= 1.6


@pytest.mark.parametrize("settling_time", [None, 300])
def test_a_refusal_names_no_value_that_only_the_grid_gives(settling_time, monkeypatch):
    def with_hidden_peak(*given, **named):
        return replace(margins(*given, **named), peak_sensitivity=2.5)

    monkeypatch.setattr(optimiser, "margins", with_hidden_peak)
    with pytest.raises(ValueError, match=r"cannot be met|exact check") as refusal:
        tune(HEATER, 1, 20, settling_time=settling_time)
    asked, _, reached = str(refusal.value).partition("to be had is")
    bounds, best = (re.findall(r"\d[\d.]*", text) for text in (asked, reached))
    assert all(float(value) > float(bound) for bound, value in zip(bounds, best, strict=True))


def test_a_plant_that_cannot_be_held_gets_no_controller():
    with pytest.raises(ValueError, match="no stable tuning"):
        tune(1 / (s - 1), 0.05, dead_time=3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("noise", "resolution"), [(0.001, 0.002), (0.02, 0.03)])
@pytest.mark.parametrize(
    ("plant", "dead_time"),
    [
        (1 / (s + 1) ** 5, 0),
        (1 / (5 * s + 1) / (s + 1) / (0.3 * s + 1) / (0.1 * s + 1), 0),
        (1 / (s + 1) / (0.5 * s + 1) ** 2, 4),
        ((1 - s) / (s + 1) ** 3, 0),
        (0.05 / s / (s + 1) ** 3, 0.2),
        (1 / (s**2 + 0.5 * s + 1) / (0.4 * s + 1) ** 2, 0),
    ],
    ids=["equal lags", "spread lags", "long delay", "inverse", "integrating", "oscillatory"],
)
def test_the_loop_holds_on_the_true_plant(plant, dead_time, noise, resolution):
    log = log_of(plant, 0.05, 35, lambda t: t >= 3, dead_time, noise, resolution)
    design = tune(identify(log)).design
    assert margins(plant, design, dead_time=dead_time).peak_sensitivity < 2


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("plant", "dt", "dead_time", "fault"),
    [
        (1 / (s + 1) ** 8, 0.1, 0, "drift"),
        (1 / (s + 1) / (0.01 * s**2 + 0.14 * s + 1), 0.005, 0, "drift"),
        (1 / s / (s + 1), 0.007, 0.02, "load"),
        (1 / (0.05 * s + 1), 0.02, 1, "moving set-point"),
    ],
    ids=[
        "many lags",
        "loads pass for small lags",
        "a load passes for a lag",
        "feedback passes for a plant",
    ],
)
def test_the_loop_holds_after_the_logs_that_mislead_most(plant, dt, dead_time, fault):
    log = faulty_log(plant, dt, dead_time, fault, seed=1, pi=PID(dt, ki=0.004, kp=0.01))
    assert margins(plant, tune(identify(log)).design, dead_time=dead_time).peak_sensitivity < 2


def test_the_bounds_hold_on_each_of_several_plants_in_any_order():
    plants = [HEATER, 2.5 * HEATER / (30 * s + 1)]
    result = tune(plants, 2, 20, max_noise_gain=20)
    turned = tune(plants[::-1], 2, 20, max_noise_gain=20).design
    assert (turned.b0, turned.w_cl) == pytest.approx(
        (result.design.b0, result.design.w_cl), rel=0.1
    )
    for plant in plants:
        assert margins(plant, result.design, dead_time=20).peak_sensitivity <= 1.6
        assert adrc.simulate(plant, result.controller, 4000, dead_time=20).y.max() <= 1.1
    alone = tune(HEATER, 2, 20, max_noise_gain=20)
    assert margins(plants[1], alone.design, dead_time=20).peak_sensitivity > 2


def test_the_bounds_hold_on_a_model_s_extremes(heater):
    strong = Rival(2 * heater.num, heater.den, heater.dead_time)
    design = tune(replace(heater, extremes=(strong,))).design
    assert margins(2 * HEATER, design, dead_time=20).peak_sensitivity <= 1.6


def test_a_forced_tuning_says_so_wherever_it_is_shown(heater):
    with pytest.warns(UserWarning, match="was forced.*no sign"):
        result = tune(replace(heater, refusals=("no sign",)), force=True)
    assert result.forced
    for shown in repr(result), result._repr_html_(), result.header():
        assert "was forced" in shown


@pytest.mark.parametrize(("high", "message"), [(1, "is outside"), (65535, "at most a hundredth")])
def test_limits_in_another_unit_are_noticed(heater, high, message):
    with pytest.warns(UserWarning, match=f"goes from 0 to 50, which (is )?{message}"):
        tune(heater, limiter=adrc.Limiter(0, high), max_noise_gain=5)


def test_the_transfer_function_form_gets_no_known_delay():
    options = {"dt": 1, "dead_time": 100, "max_noise_gain": 20}
    assert tune(HEATER, **options).design.known_delay
    controller = tune(HEATER, **options, form="transfer-function").controller
    assert type(controller) is adrc.TransferFunctionADRC


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dt": None}, "dt must be the sampling interval"),
        ({"max_sensitivity": 1}, "max_sensitivity must be above 1"),
        ({"max_overshoot": 10}, "0.1 for 10 %"),
        ({"limiter": (0, 100)}, "limiter must be a Limiter"),
        ({"model": []}, "or a list of these"),
        ({"model": [HEATER, -HEATER]}, "disagree about the sign"),
        ({"model": ct.ss(-1, 0, 1, 0)}, "gain is zero"),
        ({"model": s / (s + 1) ** 2, "dt": 0.05}, "settles.*not answer a constant input$"),
        ({"model": 1 / (s - 1), "dt": 5000}, "within 5000 s the plant overflows"),
        ({"dt": 1e-4, "dead_time": 20}, "^dt = 0.0001 s is far too short.*About 1 s"),
        ({"form": "direct"}, "form must be"),
        ({"model": "heater.csv"}, "model must be what identify"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tune(**{"model": HEATER, "dt": 1} | given)
