import io

import control as ct
import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

import adrc_kit as adrc
from adrc_kit.classroom import Curve, Explorer, Panel, Slider


def experiment(b0):
    design = adrc.Design(order=1, b0=b0, w_cl=10, k_eso=10, dt=0.01)
    return adrc.simulate(ct.tf(1, [1, 1]), adrc.StateSpaceADRC(design), t_end=1)


def explorer(function=experiment, value=1):
    return Explorer(function, b0=Slider("gain", 0.01, 10, value, unit="1/s", log=True))


def says_unstable(explorer):
    pixels = np.asarray(Image.open(io.BytesIO(explorer.image.value)))
    return (pixels == (178, 34, 34)).all(axis=2).sum() > 100  # the word's colour


def test_each_explorer_owns_its_state():
    first, second, figures = explorer(), explorer(), plt.get_fignums()
    start = first.image.value
    first.sliders["b0"].value = 3
    assert first.image.value != start
    assert second.image.value == start
    assert plt.get_fignums() == figures
    assert first.sliders["b0"].description == "gain in 1/s"


@pytest.mark.parametrize("b0", [0.2, 0.01])  # a slow oscillation, and a run that ends early
def test_an_unstable_loop_is_named_and_the_axes_stay(b0):
    picture = explorer()
    limits = picture._canvas._limits
    assert not says_unstable(picture)
    picture.sliders["b0"].value = b0
    assert says_unstable(picture)
    assert picture._canvas._limits == limits
    assert says_unstable(explorer(value=b0))


def test_free_axes_follow_the_data():
    picture = explorer(lambda b0: Panel("y", [Curve([0, 1], [0, b0])]))
    picture.sliders["b0"].value = 10
    low, high = picture._canvas._limits[0][1]
    assert low < 0 < 10 < high < 15


def test_an_error_is_shown_raised_and_survived():
    picture = explorer(lambda b0: experiment(b0 if b0 < 5 else 0))
    with pytest.raises(ValueError, match="b0 must be"):
        picture.sliders["b0"].value = 10
    assert (picture._problem.layout.display, picture._problem.value[:14]) == (
        "block",
        "ValueError: b0",
    )
    picture.sliders["b0"].value = 2
    assert picture._problem.layout.display == "none"


def test_a_still_stands_in_where_there_is_no_kernel(monkeypatch):
    shown = []
    monkeypatch.setattr("adrc_kit.classroom.explorer.publish", shown.append)
    explorer()._ipython_display_()
    assert {"image/png", "application/vnd.jupyter.widget-view+json"} <= set(shown[0])


def test_an_axis_label_stays_in_the_picture_when_the_ticks_grow_longer():
    picture = explorer(lambda b0: Panel("y", [Curve([0, 1], [0, 4 if b0 < 5 else -40])]))
    picture.sliders["b0"].value = 10
    assert picture._canvas._axes[0].yaxis.label.get_window_extent().x0 >= 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: explorer(lambda b0: None), "function returns must be a Response"),
        (lambda: Explorer(experiment, b0=(1, 2)), "b0 must be a Slider"),
        (lambda: Slider("x", 0, 1, 1, log=True), "low must be positive"),
        (lambda: Slider("x", 2, 1, 1), "low must be below"),
        (lambda: Slider("x", 0, 1, 2), "value must be from"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
