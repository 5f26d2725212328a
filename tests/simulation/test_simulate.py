import math
import tracemalloc

import control as ct
import matplotlib.pyplot as plt
import numpy as np
import pytest

import adrc_kit as adrc

LAG = ct.tf(1, [1, 1])
SISO = {"inputs": 1, "outputs": 1, "states": 1}


@pytest.fixture
def controller():
    return adrc.StateSpaceADRC(adrc.Design(order=1, b0=1, w_cl=10, k_eso=10, dt=0.01))


class Constant:
    dt = 0.01

    def step(self, r, y):
        return 1


@pytest.mark.parametrize(
    "plant",
    [
        LAG,
        ct.ss(LAG),
        LAG.sample(0.01),
        ct.tf(LAG.sample(0.01).num, LAG.sample(0.01).den, True),
        ct.nlsys(lambda t, x, u, p: u - x, None, **SISO),
        ct.nlsys(lambda t, x, u, p: x - math.expm1(-0.01) * (u - x), None, dt=0.01, **SISO),
        ct.interconnect([ct.ss(LAG, inputs="u", outputs="y")], inputs="u", outputs="y"),
    ],
)
def test_every_kind_of_plant_gives_the_exact_step_response(plant):
    run = adrc.simulate(plant, Constant(), t_end=1.004)
    assert run.time == pytest.approx(np.linspace(0, 1, 101))
    assert run.y == pytest.approx(1 - np.exp(-run.time), abs=1e-8)
    assert not run.diverged


def test_a_nonlinear_plant_is_integrated_between_samples():
    run = adrc.simulate(ct.nlsys(lambda t, x, u, p: u - x**2, None, **SISO), Constant(), t_end=2)
    assert run.y == pytest.approx(np.tanh(run.time), abs=1e-8)


def test_a_plant_in_tiny_units_keeps_its_zeros():
    plant = ct.tf([2, 1], [1, 3, 2])
    small, usual = (adrc.simulate(gain * plant, Constant(), t_end=1).y for gain in (1e-20, 1))
    assert 1e20 * small == pytest.approx(usual)


@pytest.mark.parametrize("growth", [lambda x: x**2, lambda x: math.exp(x[0])])
def test_an_escape_in_finite_time_is_divergence(growth):
    run = adrc.simulate(ct.nlsys(lambda t, x, u, p: growth(x) + u, None, **SISO), Constant(), 5)
    assert run.diverged
    assert np.isfinite(run.y).all()


@pytest.mark.parametrize("form", [adrc.StateSpaceADRC, adrc.DualFeedbackADRC, adrc.ScaledADRC])
@pytest.mark.parametrize(
    ("gain", "b0", "diverges"),
    [(1, 1, False), (1e-20, 1e-20, False), (-1, 1, True), (-1e-95, 1e-95, True)],
    ids=["settles", "settles with a large u", "y diverges", "u diverges"],
)
def test_a_controller_that_is_written_into_the_loop_runs_as_one_that_is_called(
    form, gain, b0, diverges
):
    class Called(form):
        pass

    design = adrc.Design(1, b0, 10, 5, 0.01, known_delay=2)
    inlined, called = (adrc.simulate(gain * LAG, kind(design), 100) for kind in (form, Called))
    assert inlined.diverged == called.diverged == diverges
    for name in "time", "r", "y", "u", "u_lim", "x_hat":
        assert np.array_equal(getattr(inlined, name), getattr(called, name))


def test_a_plant_that_chatters_is_an_error_with_advice():
    sticky = ct.nlsys(lambda t, x, u, p: u - 2 * np.sign(x), None, **SISO)
    with pytest.raises(ValueError, match=r"could not be integrated .* smooth"):
        adrc.simulate(sticky, Constant(), t_end=1)


def test_the_controller_is_copied_in_its_present_state(controller):
    controller.reset(y=0, u=3)
    for delay in 0, 2:
        run = adrc.simulate(LAG, controller, t_end=1, reference=0, disturbance=-3, delay=delay)
        assert run.y == pytest.approx(np.zeros(101), abs=1e-12)
    adrc.simulate(LAG, controller, t_end=1)
    assert controller.x_hat.tolist() == [0, -3]


def test_a_delay_shifts_the_input_but_not_the_disturbance():
    plain, late = (adrc.simulate(LAG, Constant(), 1, delay=delay) for delay in (0, 3))
    assert late.y[3:] == pytest.approx(plain.y[:-3])
    assert adrc.simulate(LAG, Constant(), 1, disturbance=1, delay=10**9).y == pytest.approx(plain.y)


def test_noise_is_seeded_and_reaches_only_the_controller(controller):
    class Echo(Constant):
        def step(self, r, y):
            return y

    run = adrc.simulate(ct.ss(-1, 0, 1, 0), Echo(), t_end=100, noise=0.5)
    assert not run.y.any()
    assert run.u.std() == pytest.approx(0.5, rel=0.03)
    first, again, other = (
        adrc.simulate(LAG, controller, 1, noise=0.1, seed=s).u for s in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("name", ["reference", "disturbance"])
@pytest.mark.parametrize(
    "signal", [2, np.int8(2), [2] * 11, np.full(22, 2, np.uint8)[::2], lambda t: np.float32(2)]
)
def test_every_kind_of_signal_gives_the_same_run(controller, name, signal):
    runs = [adrc.simulate(LAG, controller, 0.1, **{name: value}) for value in (signal, 2.0)]
    assert np.array_equal(runs[0].u, runs[1].u)


def test_the_estimate_finds_the_total_disturbance(controller):
    run = adrc.simulate(LAG, controller, t_end=3, disturbance=0.25)
    assert run.x_hat[-1] == pytest.approx([1, -1 + 0.25])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plant": ct.rss(2, 2, 1)}, "must be SISO"),
        ({"plant": ct.tf([1, 0], [1, 1])}, "feedthrough"),
        ({"plant": ct.tf([1, 0, 0], [1, 1])}, "feedthrough"),
        ({"plant": ct.ss(-1, 1, 1, 2)}, "feedthrough.*D = 2"),
        ({"plant": ct.nlsys(lambda *a: 0, lambda t, x, u, p: x * u, **SISO)}, "feedthrough"),
        ({"plant": LAG.sample(0.02)}, "dt = 0.01, got dt = 0.02"),
        ({"plant": ct.ss(math.nan, 1, 1, 0)}, "finite coefficients"),
        ({"plant": [1, 2]}, "plant must be a python-control system"),
        ({"controller": adrc.Design(1, 1, 1, 1, 1)}, "controller must be a controller"),
        ({"t_end": 0}, "t_end must be positive"),
        ({"t_end": 1e5}, "10 million"),
        ({"t_end": 1e308}, "10 million"),
        ({"reference": [1, 2]}, r"reference must be .* 101 numbers.*\(2,\)"),
        ({"reference": "1"}, "reference must be"),
        ({"reference": None}, "reference must be"),
        ({"reference": lambda t: math.nan if t > 0.5 else 0}, r"reference\(0.51\) must be"),
        ({"disturbance": [0] * 100 + [math.inf]}, r"disturbance\[100\] must be"),
        ({"noise": -1}, "noise must be"),
        ({"delay": -1}, "delay must be"),
        ({"delay": 1.5}, "delay must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_input_names_its_cause(controller, changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        adrc.simulate(**{"plant": LAG, "controller": controller, "t_end": 1} | changes)


@pytest.mark.parametrize("order", [1, 6])
def test_a_sample_takes_under_100_bytes(order):
    controller = adrc.DualFeedbackADRC(adrc.Design(order, 1, 3, 5, 0.01))
    adrc.simulate(LAG**order, controller, t_end=1)
    tracemalloc.start()
    run = adrc.simulate(LAG**order, controller, 200, math.sin, math.cos, noise=1e-6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / len(run.time) < 100


def test_plot_draws_the_output_and_the_held_signal(controller):
    run = adrc.simulate(LAG, controller, t_end=1)
    top, bottom = run.plot(c="red")
    plt.close(top.figure)
    assert np.array_equal(top.lines[1].get_ydata(), run.y)
    assert (bottom.lines[0].get_drawstyle(), bottom.lines[0].get_color()) == ("steps-post", "red")
