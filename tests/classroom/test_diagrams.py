"""The diagrams are read back from what Matplotlib draws, and held against the equations."""

import re
from collections import defaultdict
from functools import cache
from itertools import combinations

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import same_color
from matplotlib.patches import Circle
from matplotlib.path import Path
from numpy.ma import clump_unmasked, masked_invalid

from adrc_kit.classroom.diagrams import diagram
from adrc_kit.classroom.diagrams.sheet import LIMITER

NUMBERS = [1, 2, 6, 7, 8, 9, 10, 11, 12, 13]
drawn = cache(diagram)

# Every symbol stands for an arbitrary number, so a wrong sign, gain or wire changes the result.
rng = np.random.default_rng(0)
VALUE = defaultdict(lambda: rng.uniform(0.5, 2), {"-1": -1.0})
r, y, u_lim, q, integral = (VALUE[name] for name in ["r", "y", "u_lim", "z^-1", "int"])
k1, k, inverse, l = (VALUE[name] for name in ["k_1", "(k^T1)", "1/b_0", "l"])


def plain(text):
    return re.sub(r"\\boldsymbol|\\mathrm|\([ktz]\)|[\\${} ]", "", text.get_text())


def extent(patch):
    return patch.get_path().get_extents(patch.get_patch_transform())


def limiter_inputs(axes, floor=-np.inf):
    """Solve the picture above `floor` for what enters each limiter, from the top down."""
    parts = [p for p in axes.patches if p.zorder == 3 and extent(p).y0 > floor]
    dots = [p.center for p in parts if isinstance(p, Circle) and p.radius < 0.1]
    nodes = [p for p in parts if not (isinstance(p, Circle) and p.radius < 0.1)]
    boxes = [extent(node).padded(1e-6) for node in nodes]
    tips = [p.xy[1] for p in axes.patches if p.zorder == 2 and not isinstance(p, Circle)]
    wires = [w for w in axes.lines if w.zorder == 2 and w.get_ydata()[0] > floor]

    def node_at(point):
        return next((i for i, box in enumerate(boxes) if box.contains(*point)), None)

    def nearest(point, names):
        texts = [text for text in axes.texts if plain(text) in names]
        text = min(texts, key=lambda text: np.hypot(*np.subtract(text.get_position(), point)))
        assert np.hypot(*np.subtract(text.get_position(), point)) < 0.6, f"no {names} at {point}"
        return plain(text)

    def carried(wire):
        """The signal on a wire, as weights of the nodes' outputs and a last, constant term."""
        start, unit = wire.get_xydata()[0], np.eye(len(nodes) + 1)
        if (node := node_at(start)) is not None:
            return unit[node]
        if any(np.allclose(start, dot) for dot in dots):
            spot = mpl.transforms.Bbox([start, start]).padded(1e-6)
            through = (w for w in wires if not np.allclose(w.get_xydata()[0], start))
            return carried(next(w for w in through if w.get_path().intersects_bbox(spot, False)))
        for other in wires:
            if np.allclose(other.get_xydata()[-1], start):
                return carried(other)
        return VALUE[nearest(start, ["r", "y", "d"])] * unit[-1]

    inputs = np.zeros((len(nodes), len(nodes) + 1))
    for wire in wires:
        before, end = wire.get_xydata()[-2:]
        tip = min(tips, key=lambda tip: np.hypot(*(tip - end)))
        if np.hypot(*(tip - end)) < 0.26 and (node := node_at(tip)) is not None:
            sign = "+"
            if isinstance(nodes[node], Circle):
                sign = nearest(tip + 0.4 * np.sign(before - end), ["+", "-"])
            inputs[node] += float(sign + "1") * carried(wire)

    names = {node_at(text.get_position()): plain(text) for text in axes.texts}
    limiters = [i for i, node in enumerate(nodes) if same_color(node.get_facecolor(), LIMITER)]
    outputs = np.zeros_like(inputs)
    for i in range(len(nodes)):
        if i in limiters or names.get(i) in ("plant", "sampler"):
            outputs[i, -1] = u_lim if i in limiters else y
        else:
            outputs[i] = inputs[i] * (VALUE[names[i]] if i in names else 1)
    signals = np.linalg.solve(np.eye(len(nodes)) - outputs[:, :-1], outputs[:, -1])
    return list(inputs[limiters] @ [*signals, 1])


def continuous_estimate(measured, applied):
    return (VALUE["b"] * applied + l * measured) / (1 / integral - VALUE["A"] + l * VALUE["c^T"])


def discrete_estimate(measured, applied):
    return (q * VALUE["b_ESO"] * applied + l * measured) / (1 - q * VALUE["A_ESO"])


def direct_form(order, measured):
    """(32) applied to the measured signal, plus (33) applied to u_lim."""
    alpha = sum(VALUE[f"alpha_{i}"] * q**i for i in range(1, order + 2))
    beta, gamma = (
        sum(VALUE[f"{name}_{i}"] * q**i for i in range(order + 1)) for name in ("beta", "gamma")
    )
    return (beta * measured + q * gamma * u_lim) / (1 + alpha)


OUTPUT_BASED = [VALUE["k_1/b_0"] * r + direct_form(order, -y) for order in (1, 2)]
ERROR_BASED = [direct_form(order, r - y) for order in (1, 2)]
LAWS = {
    (1, ""): [inverse * (k1 * r - k * continuous_estimate(y, u_lim))],  # (1), (2)
    (2, ""): [inverse * (k1 * r - k * discrete_estimate(y, u_lim))],  # (8), (9)
    (6, ""): [VALUE["DeltaC_FB"] * (VALUE["C_PF"] * r - y) + q * u_lim],  # (26)
    (7, ""): [VALUE["k_1/b_0"] * r - VALUE["C_FBy"] * y + VALUE["C_FBu"] * u_lim],  # (31)
    (8, ""): [inverse * k * continuous_estimate(r - y, -u_lim)],  # (34), (35)
    (9, ""): [inverse * k * discrete_estimate(r - y, -u_lim)],  # (36), (37)
    (10, ""): [VALUE["DeltaC_FB"] * (r - y) + q * u_lim],  # (40)
    (11, ""): [VALUE["C_FBy"] * (r - y) + VALUE["C_FBu"] * u_lim],  # (42)
    (12, "ab"): OUTPUT_BASED,
    (12, "cd"): ERROR_BASED,
    (12, ""): OUTPUT_BASED + ERROR_BASED,
}


@pytest.mark.parametrize(("number", "parts"), LAWS)
def test_picture_computes_the_control_law(number, parts):
    assert limiter_inputs(drawn(number, parts).axes[0]) == pytest.approx(LAWS[number, parts])


def test_converter_is_controlled_by_42_behind_a_filter():
    u = VALUE["C_FBy"] * (VALUE["low-pass"] * r - y) + VALUE["C_FBu"] * u_lim
    assert limiter_inputs(drawn(13, "").axes[0], floor=-2.5)[0] == pytest.approx(u)


@pytest.mark.parametrize("parts", ["", "switch"])
def test_the_circuit_is_a_buck_converter(parts):
    ground, supply, switched, output = range(4)
    assert drawn(13, parts).circuit() == {
        "SourceV": (ground, supply),
        "Switch": (supply, switched),
        "Diode": (ground, switched),
        "Inductor": (switched, output),
        **dict.fromkeys(["Capacitor", "ResistorIEC", "SourceI"], (output, ground)),
    }


def test_a_block_diagram_has_no_circuit():
    assert drawn(7, "").circuit() == {}


def test_converter_shows_the_values_of_section_7():
    labels = {text.get_text() for text in drawn(13, "").axes[0].texts}
    assert {"24 V", "33 µH", "100 µF", "100 Ω", "clock, 50 kHz", "2 A per cycle"} <= labels
    assert {"0 to 6 A", "±20 A/ms", "750 µs"} <= labels


@pytest.mark.parametrize(("number", "parts"), [*((n, "") for n in NUMBERS), (13, "switch")])
def test_labels_are_clear_of_lines_of_each_other_and_of_the_edge(number, parts):
    figure = drawn(number, parts)
    axes, renderer = figure.axes[0], FigureCanvasAgg(figure).get_renderer()
    labels = [(text.get_text(), text.get_window_extent(renderer)) for text in axes.texts]
    strokes = [patch.get_path().transformed(patch.get_transform()) for patch in axes.patches]
    for line in axes.lines:  # a NaN is a gap, as where a lead meets the ammeter
        points = axes.transData.transform(line.get_xydata())
        strokes += [Path(points[piece]) for piece in clump_unmasked(masked_invalid(points[:, 0]))]
    assert [(a, b) for (a, one), (b, two) in combinations(labels, 2) if one.overlaps(two)] == []
    assert [
        name for name, box in labels if any(s.intersects_bbox(box, filled=False) for s in strokes)
    ] == []
    everything = np.vstack([box.get_points() for _, box in labels] + [s.vertices for s in strokes])
    assert np.nanmin(everything) >= 0
    assert (np.nanmax(everything, axis=0) <= figure.bbox.size).all()
    assert figure.bbox.width <= 880


@pytest.mark.parametrize("number", NUMBERS)
def test_each_diagram_says_which_figure_it_is(number):
    (title,) = drawn(number, "").texts
    assert title.get_text().startswith(f"Fig. {number}. ")


def test_a_fresh_kernel_gets_a_picture():
    shown, _ = DisplayFormatter().format(drawn(7, ""))
    assert shown["image/png"].startswith(b"\x89PNG")


def test_drawing_leaves_pyplot_and_the_settings_alone():
    before = plt.get_fignums(), dict(mpl.rcParams)
    assert diagram(np.int64(13)) is not diagram(13)
    assert (plt.get_fignums(), dict(mpl.rcParams)) == before


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((3,), ValueError, "number must be one of 1, 2, 6, .* 13.*3"),
        (("1",), TypeError, "number .*'1'"),
        ((1.0,), TypeError, "number .*1.0"),
        ((True,), TypeError, "number .*True"),
        ((12, "a"), ValueError, "parts must be '' or 'ab' or 'cd' for Fig. 12.*'a'"),
        ((12, None), TypeError, "parts .*None"),
        ((7, "ab"), ValueError, "parts must be '' for Fig. 7.*'ab'"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        diagram(*arguments)
