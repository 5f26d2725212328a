"""The buck converter against circuit theory and a general-purpose integrator."""

import math
from dataclasses import replace

import control as ct
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import adrc_kit as adrc
from adrc_kit.analysis import is_stable
from adrc_kit.plants.buck import PowerStage

T = 20e-6
DESIGN = adrc.Design(order=1, b0=1e4, w_cl=4000, k_eso=5, dt=T)
LIMITED = adrc.DualFeedbackADRC(DESIGN, limiter=adrc.Limiter(0, 6, 20e3))


class Manual:
    dt = T

    def step(self, r, y):
        return r


def driven(converter, commands):
    return adrc.simulate(converter, Manual(), (len(commands) - 1) * T, reference=commands)


def integrated_cycle(c, i, v, command, load):
    """Return i, v and the mean of i after one cycle, with SciPy finding the events."""
    t, x, on = 0.0, [i, v, 0.0], i < command
    while t < T:
        i, v, _ = x
        if on:
            node, events = c.v_in, [lambda t, x: x[0] + c.ramp * t / T - command]
        elif c.synchronous:
            node, events = 0.0, []
        elif i > 0 or (i == 0 and v < 0):
            node, events = 0.0, [lambda t, x: -x[0]]
        elif i < 0 or v > c.v_in:
            node, events = c.v_in, [lambda t, x: x[0]]
        else:
            node, events = None, [lambda t, x: -x[1] - 1e-9, lambda t, x: x[1] - c.v_in - 1e-9]
        for event in events:
            event.terminal, event.direction = True, 1

        def slopes(t, x, node=node):
            di = 0.0 if node is None else (node - x[1]) / c.inductance
            return di, (x[0] - x[1] / c.resistance - load) / c.capacitance, x[0] / T

        options = {"rtol": 1e-10, "atol": 1e-12, "max_step": T / 8, "method": "DOP853"}
        solution = solve_ivp(slopes, (t, T), x, events=events, **options)
        t, x = solution.t[-1], solution.y[:, -1].copy()
        if solution.status == 1 and not on:
            x[0] = 0.0
        on = False
    return x


CIRCUITS = {
    "paper": {},
    "synchronous": {"synchronous": True},
    "no ramp, small capacitor": {"ramp": 0, "capacitance": 3e-6},
    "overdamped": {"resistance": 0.05},
    "critically damped": {"inductance": 2**-14, "capacitance": 2**-16, "resistance": 1},
}


@pytest.mark.parametrize("options", CIRCUITS.values(), ids=CIRCUITS)
def test_every_kind_of_cycle_matches_an_integrator(options):
    rng = np.random.default_rng(1)
    commands = np.repeat([3, -2, 0, 60, 1, -5, 0.2, 0, 6, 0], 6) + rng.normal(0, 0.3, 60)
    loads = np.repeat([1, 0, -6, 30, 0.3, 2], 10)
    converter = adrc.BuckConverter(load=lambda t: loads[int(t / T)], **options)
    run = driven(converter, commands)
    assert run.duty.min() == 0 and run.duty.max() == 1
    for k in range(len(commands) - 1):
        wanted = integrated_cycle(converter, run.i_l[k], run.y[k], commands[k], loads[k])
        assert [run.i_l[k + 1], run.y[k + 1], run.i_mean[k]] == pytest.approx(wanted, abs=1e-6)


def test_a_current_that_touches_the_command_and_turns_round_still_trips_the_comparator():
    stage = PowerStage(adrc.BuckConverter(ramp=0, capacitance=10e-6))
    currents = [stage.after(3, 21.5, 24, 0, t)[0] for t in np.linspace(0, T, 50)]
    command = (max(currents) + max(currents[0], currents[-1])) / 2
    (_, on_time, peak, _), *_ = stage.cycle(3, 21.5, command, 0)
    assert on_time < T * np.argmax(currents) / 49
    assert peak == pytest.approx(command)


@pytest.mark.parametrize(("synchronous", "load"), [(False, 2), (True, 2), (True, 0)])
def test_continuous_conduction_has_the_textbook_duty_and_ripple(synchronous, load):
    run = adrc.simulate(adrc.BuckConverter(load=load, synchronous=synchronous), LIMITED, 8e-3, 10)
    duty = 10 / 24
    ripple = (24 - 10) * duty * T / 33e-6
    assert run.duty[-1] == pytest.approx(duty, rel=0.005)
    assert run.i_mean[-1] == pytest.approx(load + 0.1, abs=1e-3)
    assert np.ptp(run.waveform(7.9e-3).i_l) == pytest.approx(ripple, rel=0.005)
    assert run.u_lim[-1] == pytest.approx(load + 0.1 + ripple / 2 + 2 * duty, rel=0.005)


def test_the_diode_stops_the_current_at_light_load():
    run = adrc.simulate(adrc.BuckConverter(), LIMITED, 10e-3, 10)
    duty = math.sqrt(2 * 33e-6 * 0.1 * 10 / (T * 24 * 14))
    assert run.duty[-1] == pytest.approx(duty, rel=0.005)
    assert run.i_l[-1] == run.waveform().i_l.min() == 0


@pytest.mark.parametrize("command", [0.0, -3.0, -1e90])
def test_with_no_positive_command_nothing_happens(command):
    run = driven(adrc.BuckConverter(), np.full(5, command))
    assert not np.any([run.y, run.i_l, run.duty, run.i_mean])


def test_a_command_out_of_reach_gives_the_step_response_of_the_filter():
    run = driven(adrc.BuckConverter(), np.full(200, 1e90))
    lc = ct.tf(24, [33e-6 * 100e-6, 33e-6 / 100, 1])
    assert np.all(run.duty == 1)
    assert run.y == pytest.approx(ct.step_response(lc, run.time).outputs, abs=1e-7)


@pytest.mark.parametrize("synchronous", [False, True])
@pytest.mark.parametrize("b0", [-1e4, 10.0])
def test_an_unstable_controller_leaves_finite_signals(b0, synchronous):
    controller = adrc.StateSpaceADRC(adrc.Design(1, b0, 4000, 5, T))
    converter = adrc.BuckConverter(load=1, synchronous=synchronous)
    run = adrc.simulate(converter, controller, 16e-3, 10, delay=2)
    assert np.abs(run.u).max() > 100
    assert np.isfinite([run.y, run.i_l, run.i_mean, run.duty]).all()
    assert np.isfinite(run.waveform(points=2)).all()


def test_a_run_that_diverges_has_signals_of_one_length():
    run = adrc.simulate(adrc.BuckConverter(load=lambda t: 1e300 * (t > 1e-4)), LIMITED, 1e-3, 10)
    assert run.diverged
    assert len(run.time) == len(run.i_l) == len(run.i_mean) == len(run.i_load) == 6


def test_command_and_load_are_those_that_reached_the_converter():
    converter = adrc.BuckConverter(load=lambda t: 2 * (t >= 4e-3))
    run = adrc.simulate(converter, LIMITED, 5e-3, 10, disturbance=0.25, delay=2)
    assert run.i_command.tolist() == [0.25, 0.25, *(run.u_lim[:-2] + 0.25)]
    assert run.i_load.tolist() == [0] * 200 + [2] * 51
    again = adrc.simulate(converter, LIMITED, 5e-3, 10, disturbance=0.25, delay=2)
    assert np.array_equal(again.y, run.y)


def test_the_waveform_passes_through_the_samples_and_the_peaks():
    run = adrc.simulate(adrc.BuckConverter(load=0.5), LIMITED, 5e-3, 10)
    time, i_l, v_out = run.waveform(4e-3, 4.1e-3, points=50)
    assert time[[0, -1]] == pytest.approx([4e-3, 4.1e-3])
    assert np.diff(time).min() > 0 and np.diff(time).max() < 1.001 * T / 50
    assert np.interp(run.time[200:206], time, v_out) == pytest.approx(run.y[200:206])
    assert i_l.max() == pytest.approx((run.i_command - 2 * run.duty)[200:205].max())
    assert np.trapezoid(i_l, time) / (5 * T) == pytest.approx(run.i_mean[200:205].mean(), rel=1e-4)
    assert run.waveform(end=1e300).time[-1] == pytest.approx(5e-3 + T)


@pytest.mark.parametrize(("synchronous", "load"), [(False, 0.3), (False, 2), (True, -0.5)])
def test_the_linear_model_predicts_a_small_step(synchronous, load):
    converter = adrc.BuckConverter(load=load, synchronous=synchronous)
    settling = adrc.simulate(converter, LIMITED, 10e-3, 10).i_command
    run = driven(converter, np.append(settling, np.full(50, settling[-1] + 1e-3)))
    predicted = ct.step_response(converter.linearise(10, load), np.arange(50) * T).outputs
    assert (run.y[-50:] - 10) / 1e-3 == pytest.approx(predicted, rel=2e-3, abs=1e-4)


@pytest.mark.parametrize(("v_out", "stable"), [(15, True), (15.6, False)])
def test_the_ramp_holds_off_subharmonic_oscillation_up_to_the_textbook_voltage(v_out, stable):
    assert (v_out < 12 + 33e-6 * 2 / T) == stable
    assert (adrc.BuckConverter().linearise(v_out, 3).poles().real.min() > -1) == stable


@pytest.mark.parametrize(("delay", "stable"), [(1, True), (6, False)])
def test_the_linear_model_tells_whether_the_loop_settles(delay, stable):
    converter = adrc.BuckConverter(load=2, capacitance=70e-6)
    run = adrc.simulate(converter, LIMITED, 20e-3, 10, delay=delay)
    assert is_stable(converter.linearise(10, 2), DESIGN, delay) == stable
    assert (np.ptp(run.y[-100:]) < 1e-3) == stable


@pytest.mark.parametrize("number", [int, np.int32, np.float32])
def test_any_kind_of_number_gives_the_same_converter(number):
    assert (
        adrc.BuckConverter(v_in=number(24), ramp=number(2), load=number(0)) == adrc.BuckConverter()
    )
    run = adrc.simulate(adrc.BuckConverter(load=lambda t: number(1)), LIMITED, 1e-3)
    assert np.array_equal(run.y, adrc.simulate(adrc.BuckConverter(load=1.0), LIMITED, 1e-3).y)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[
            (name, value)
            for name in ("v_in", "inductance", "capacitance", "resistance", "f_switch")
            for value in (0, -1, math.nan, math.inf, 1e-300, "24")
        ],
        ("f_switch", 50),
        ("ramp", -1),
        ("load", math.nan),
        ("load", [1, 2]),
        ("synchronous", "yes"),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises((ValueError, TypeError), match=f"^{name} must be .*, got"):
        adrc.BuckConverter(**{name: value})


def test_bad_use_is_explained():
    converter = adrc.BuckConverter()
    with pytest.raises(ValueError, match=r"dt must be .* period, 1/f_switch = 1e-05 s, got 2e-05"):
        adrc.simulate(replace(converter, f_switch=100e3), LIMITED, 1e-3)
    with pytest.raises(ValueError, match="needs a discrete controller"):
        adrc.simulate(converter, adrc.ContinuousADRC(adrc.ContinuousDesign(1, 1e4, 4000, 5)), 1e-3)
    for value in math.nan, math.inf, None:
        with pytest.raises((ValueError, TypeError), match=r"load\(1e-05\) must be"):
            adrc.simulate(replace(converter, load=lambda t, value=value: value), LIMITED, 1e-3)
    for v_out, i_load in (24, 1), (30, 1), (0, 1), (10, -1):
        with pytest.raises(ValueError, match="v_out must be"):
            converter.linearise(v_out, i_load)
    run = adrc.simulate(converter, LIMITED, 1e-3)
    for name, value in ("start", 4), ("start", -1), ("end", 0), ("points", 0):
        with pytest.raises(ValueError, match=f"{name} must be"):
            run.waveform(**{name: value})
