"""A machine in `simulate`, its total disturbance, and its animation."""

import json
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

from adrc_kit import ContinuousADRC, ContinuousDesign, Design, Limiter, StateSpaceADRC, simulate
from adrc_kit.machines import Drone, Joint, animate, animation, total_disturbance
from tests.browser import lab

SVG = "{http://www.w3.org/2000/svg}"


def pilot(error_based=False, **changes):
    design = Design(**{"order": 2, "b0": 1, "w_cl": 2, "k_eso": 8, "dt": 0.01} | changes)
    return StateSpaceADRC(design, error_based, Limiter(0, 25))


def test_simulate_equals_a_loop_written_by_hand():
    drone, controller = Drone.realistic(drop=1), pilot()
    response = simulate(drone, controller, t_end=2, reference=2, disturbance=0.5)
    flight = drone.start(dt=0.01)
    for _ in response.time:
        flight.advance(controller.step(2, flight.measure()), load=0.5)
    assert np.array_equal(response.y, flight.history.y)
    assert np.array_equal(total_disturbance(response), total_disturbance(flight))


def test_a_run_can_start_in_a_steady_hover():
    drone = Drone(motor_lag=0.1, delay=0.03)
    response = simulate(drone, pilot(), t_end=1, reference=2, operating_point=(2, 9.81))
    assert response.y == pytest.approx(2, abs=1e-9)


@pytest.mark.parametrize("substeps", [1, 5])
def test_the_estimate_converges_on_the_total_disturbance(substeps):
    response = simulate(Drone(parcel=0.5), pilot(b0=1.2), t_end=10, substeps=substeps)
    f = total_disturbance(response)
    assert f == pytest.approx((1 / 1.5 - 1.2) * response.u_lim - 9.81, abs=1e-9)
    assert response.x_hat[-1, -1] == pytest.approx(f[-1], abs=1e-3)


def test_a_known_delay_is_no_part_of_the_disturbance():
    response = simulate(Drone(delay=0.03), pilot(known_delay=3), t_end=1)
    assert total_disturbance(response)[3:] == pytest.approx(-9.81, abs=1e-9)


def test_around_its_speed_loop_the_joint_is_of_first_order():
    controller = StateSpaceADRC(Design(order=1, b0=1, w_cl=5, k_eso=4, dt=0.01))
    response = simulate(Joint(speed_loop=100), controller, t_end=4, reference=np.pi / 2)
    assert total_disturbance(response)[-1] == pytest.approx(-0.6 * 9.81 * 0.4 / 10, abs=1e-4)


def test_what_cannot_be_run_or_played_is_refused():
    with pytest.raises(ValueError, match="a Drone needs a discrete controller"):
        simulate(Drone(), ContinuousADRC(ContinuousDesign(2, 1, 2, 8)), t_end=1)
    with pytest.raises(TypeError, match=r"run must be what machine\.start\(dt\) returned"):
        animate(Drone())
    flight = Drone().start(0.01)
    with pytest.raises(ValueError, match="run has no samples yet"):
        animate(flight)
    flight.advance(1)
    with pytest.raises(ValueError, match=r"estimate must be .* an array of 1 numbers"):
        animate(flight, estimate=[1, 2])


@pytest.mark.parametrize(
    ("machine", "controller"),
    [
        (Drone.realistic(swell=0.4, pick_up=5, drop=20, noise=0.05), pilot(error_based=True)),
        (Joint.realistic(noise=0.01), pilot(b0=10, w_cl=8)),
        (Drone(drag=1), StateSpaceADRC(Design(order=2, b0=-0.01, w_cl=4, k_eso=8, dt=0.2))),
    ],
    ids=["every effect", "joint", "blows up"],
)
def test_a_busy_animation_is_stored_in_under_100_kb_and_has_no_script(machine, controller):
    response = simulate(machine, controller, t_end=30, reference=lambda t: 2 + np.sin(t))
    title = """<script>"a" & 'b' $x$</script>"""
    animation = animate(response, title=title)
    stored = animation._repr_mimebundle_()
    assert len(json.dumps(stored)) < 100_000
    assert stored["text/html"].count("<") == 1
    picture = ElementTree.fromstring(animation.svg)
    assert title in [text.text for text in picture.iter(f"{SVG}text")]
    assert not list(picture.iter(f"{SVG}script"))
    keys = "".join(key.get("values") for key in picture.iter(f"{SVG}animateTransform"))
    assert len(keys) > 1000
    assert "nan" not in keys


@pytest.mark.parametrize("size", [1e-7, 2e-3, 0.03, 8e3, 2e5, 1e100])
def test_the_labels_of_a_wild_flight_are_clear_of_each_other_and_of_the_scene(size, monkeypatch):
    figures = []
    monkeypatch.setattr(animation, "_png", lambda figure, *_: figures.append(figure))
    flight = Drone(gravity=0).start(dt=0.1)
    for k in range(20):
        flight.advance(size * np.cos(k))
    animate(flight, reference=0, estimate=-size, title="An unstable flight")
    (figure,) = figures
    figure.draw_without_rendering()
    labels = [*figure.texts, *figure.legends]
    for axes in figure.axes:
        low, high = axes.get_ylim()
        labels += [axes.yaxis.label, axes.yaxis.offsetText]
        labels += [tick for tick in axes.get_yticklabels() if low <= tick.get_position()[1] <= high]
    boxes = [box for label in labels if (box := label.get_window_extent()).width]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert min(box.x0 for box in boxes) > animation.SCENE_WIDTH


def scene_of(run, monkeypatch):
    """Return how far down the drone and the land or the ship are drawn, in each frame."""
    parts = []
    monkeypatch.setattr(animation, "_png", lambda figure, scene, *_: parts.extend(scene))
    animate(run)
    (drone,) = (part for part in parts if part.shapes is animation._DRONE)
    (surface,) = (p for p in parts if p.shapes is animation._LAND or p.shapes is animation._SHIP)
    return drone.y, surface.y


@pytest.mark.parametrize("swell", [0, 0.3])
@pytest.mark.parametrize("reference", [1, -2])
def test_a_drone_with_no_ground_is_drawn_in_the_air(swell, reference, monkeypatch):
    response = simulate(Drone(swell=swell), pilot(w_cl=1), t_end=4, reference=reference)
    assert response.y.min() < -0.5
    drone, surface = scene_of(response, monkeypatch)
    assert (drone < surface - 20).all()
    assert drone.min() > 0
    assert surface.max() < animation.HEIGHT


@pytest.mark.parametrize("reference", [1, -2])
def test_a_drone_on_the_ground_is_drawn_on_it(reference, monkeypatch):
    response = simulate(Drone(ground=True), pilot(), t_end=2, reference=reference)
    drone, surface = scene_of(response, monkeypatch)
    assert drone[0] == surface[0]
    assert (drone <= surface).all()


@pytest.mark.slow
def test_in_a_browser_it_moves_unless_motion_is_reduced(program):
    animation = animate(simulate(Drone.realistic(), pilot(), t_end=4))

    def moves(html):
        page.set_content(html)
        before = page.screenshot()
        page.wait_for_timeout(600)
        return page.screenshot() != before

    with lab.browse(program("chromium")) as page:
        assert moves(animation.bundle()["text/html"])
        # The system's setting reaches inside an image, but this emulation of it does not.
        page.emulate_media(reduced_motion="reduce")
        assert not moves(animation.svg)
        assert page.locator("use.still").last.is_visible()
