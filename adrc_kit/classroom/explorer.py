"""Sliders on a plain function, and the picture that follows them."""

import base64
import io
import math
import sys
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import ipywidgets as widgets
import matplotlib.font_manager as fonts
import numpy as np
from IPython.core.getipython import get_ipython
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont

from .. import arguments
from ..presentation import publish
from ..simulation.response import Response
from .panels import Curve, Limits, Panel, run_panels
from .plots import draw_panels

_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"

# JupyterLab saves a widget's place in the notebook, but not the widget. After a restart it shows
# an error in that place, and ignores the still picture that was saved with it. This style sheet
# follows the widget as a second output, and shows the still whenever the sliders are not live.
_STILL_AFTER_RESTART = """<style class="still-{id}">
.jp-OutputArea-child:has(.still-{id}) {{ display: none; }}
.jp-OutputArea-child:has(+ * .still-{id})
> .jp-OutputArea-output:not(:has(.adrc-explorer:not(.jupyter-widgets-disconnected))) {{
  content: url(data:image/png;base64,{png});
  display: block; width: 840px; max-width: 100%; height: auto;
}}
</style>"""


@dataclass(frozen=True)
class Slider:
    """The range of one parameter of an `Explorer`.

    Parameters
    ----------
    label : str
        The parameter's name for the reader.
    low, high, value : float
        The two ends and the starting value.
    unit : str
        Shown after the label.
    log : bool
        Move in equal ratios.
    whole : bool
        Take whole numbers only.
    """

    label: str
    low: float
    high: float
    value: float
    unit: str = ""
    log: bool = False
    whole: bool = False

    def __post_init__(self) -> None:
        number = arguments.positive if self.log else arguments.finite
        low, high, value = (number(name, getattr(self, name)) for name in ("low", "high", "value"))
        if low >= high:
            raise ValueError(arguments.refusal("low", f"below high = {high}", self.low))
        if not low <= value <= high:
            raise ValueError(arguments.refusal("value", f"from {low} to {high}", self.value))
        if self.whole and self.log:
            raise ValueError("a slider takes log=True or whole=True, got both")

    def _widget(self) -> Any:
        options = {
            "value": self.value,
            "description": f"{self.label} in {self.unit}" if self.unit else self.label,
            "style": {"description_width": "17em"},
            "layout": {"width": "44em", "max_width": "98%"},
        }
        if self.whole:
            return widgets.IntSlider(min=self.low, max=self.high, **options)
        kind = widgets.FloatLogSlider if self.log else widgets.FloatSlider
        low, high, start = map(math.log10 if self.log else float, (self.low, self.high, self.value))
        step = (high - low) / 50  # few enough steps to cross with the arrow keys
        # The browser would round the starting value to a whole step, so fit the step to it.
        if steps_to_start := round((start - low) / step):
            step = (start - low) / steps_to_start
        return kind(min=low, max=high, step=step, readout_format=".3r", **options)


def _as_panels(result: Any) -> list[Panel]:
    if isinstance(result, Mapping):
        items = list(result.values())
    else:
        items = list(result) if isinstance(result, list | tuple) else [result]
    if items and all(isinstance(item, Response) for item in items):
        return run_panels(result)
    if items and all(isinstance(item, Panel) for item in items):
        return items
    accepted = "a Response, a Panel, or a list or dict of either"
    raise TypeError(arguments.refusal("what the explorer's function returns", accepted, result))


def _runs_in_jupyterlab() -> bool:
    """Tell JupyterLab and JupyterLite from batch runs, whose requests carry no cell id."""
    request = getattr(get_ipython(), "parent_header", None) or {}
    return sys.platform == "emscripten" or "cellId" in request.get("metadata", {})


class Explorer:
    """A picture that follows its sliders. Put it on a cell's last line to show it.

    Parameters
    ----------
    experiment : callable
        Takes the sliders' values by name. Returns a `Response`, a dict of labelled responses,
        or a list of `Panel`.
    **sliders : Slider
        One for each argument of `experiment`.

    Attributes
    ----------
    sliders : dict
        The slider widgets, by argument name.
    image : ipywidgets.Image
        The picture.
    panels : list of Panel
        What the picture shows.

    Examples
    --------
    >>> import control as ct
    >>> import adrc_kit as adrc
    >>> def experiment(w_cl):
    ...     design = adrc.Design(order=1, b0=1, w_cl=w_cl, k_eso=5, dt=0.01)
    ...     return adrc.simulate(ct.tf(1, [1, 1]), adrc.StateSpaceADRC(design), t_end=2)
    >>> Explorer(experiment, w_cl=Slider("bandwidth", 1, 50, 10, unit="rad/s", log=True))
    <Explorer: bandwidth = 10 rad/s>
    """

    def __init__(self, experiment: Callable[..., Any], /, **sliders: Slider) -> None:
        if not callable(experiment):
            raise TypeError(arguments.refusal("experiment", "a function", experiment))
        self._experiment, self._canvas = experiment, Canvas()
        self._ranges = {name: arguments.instance(name, s, Slider) for name, s in sliders.items()}
        self.sliders = {name: slider._widget() for name, slider in self._ranges.items()}
        self.image = widgets.Image(format="png", layout={"width": "840px", "max_width": "100%"})
        self._problem = widgets.Label(layout={"display": "none", "border": "2px solid firebrick"})
        self._box = widgets.VBox([*self.sliders.values(), self._problem, self.image])
        self._box.add_class("adrc-explorer")
        self._redraw()
        for slider in self.sliders.values():
            slider.observe(self._redraw, "value")

    def _redraw(self, change: Any = None) -> None:
        try:
            values = {name: slider.value for name, slider in self.sliders.items()}
            self.panels = _as_panels(self._experiment(**values))
            self.image.value = self._canvas.png(self.panels)
        except Exception as error:
            # Jupyter sends a callback's error to its log, and the picture would just stand still.
            self._problem.value = f"{type(error).__name__}: {error}"
            self._problem.layout.display = "block"
            raise
        self._problem.layout.display = "none"

    def _settings(self) -> str:
        parts = (
            f"{s.label} = {self.sliders[n].value:.4g} {s.unit}" for n, s in self._ranges.items()
        )
        return ", ".join(part.strip() for part in parts)

    def __repr__(self) -> str:
        return f"<Explorer: {self._settings()}>"

    def _still(self) -> str:
        """Return the picture with a caption, as a PNG in base64, for where no kernel runs."""
        picture = Image.open(io.BytesIO(self.image.value))
        # The cell cannot run by itself, since it needs the cells above it.
        caption = f"To get the sliders, choose Run All Cells. Shown here: {self._settings()}."
        lines = textwrap.wrap(caption, 110)
        top = 8 + 18 * len(lines)
        still = Image.new("RGB", (picture.width, picture.height + top), "white")
        still.paste(picture, (0, top))
        font = ImageFont.truetype(str(fonts.findfont("DejaVu Sans")), 13)
        ImageDraw.Draw(still).text((8, 4), "\n".join(lines), fill="#555555", font=font)
        file = io.BytesIO()
        still.save(file, "png")
        return base64.b64encode(file.getvalue()).decode()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        # Spelled out, since ipywidgets 7, which Colab has, offers no method for it.
        view = {"version_major": 2, "version_minor": 0, "model_id": self._box.model_id}
        return {_WIDGET_VIEW: view, "image/png": self._still(), "text/plain": repr(self)}

    def _ipython_display_(self) -> None:
        bundle = self._repr_mimebundle_()
        publish(bundle)
        if _runs_in_jupyterlab():
            sheet = _STILL_AFTER_RESTART.format(id=self._box.model_id, png=bundle["image/png"])
            publish({"text/html": sheet, "text/plain": ""})


def _axis_limits(
    values: Sequence[Any], old: Limits, scale: str, margin: float
) -> tuple[float, float]:
    """Return limits for the data, keeping the old ones while they still suit it."""
    data = np.concatenate(values)
    data = data[np.isfinite(data) & ((data > 0) | (scale != "log"))]
    if not len(data):
        return old or (0.1, 1.0)
    to_scale, from_scale = (np.log, np.exp) if scale == "log" else (np.asarray, np.asarray)
    low, high = to_scale([data.min(), data.max()])
    if old:
        start, end = to_scale(old)
        # Axes that jump hide the slider's effect, so they stay while the data fill a third.
        if start <= low and high <= end and (high - low) * 3 > end - start:
            return old
    padding = margin * (high - low) if high > low else max(abs(high), 1.0) / 10
    return float(from_scale(low - padding)), float(from_scale(high + padding))


class Canvas:
    """Draws panels quickly, by painting the curves onto a stored picture of the empty axes."""

    def __init__(self) -> None:
        self._layout: Any = None

    def png(self, panels: Sequence[Panel]) -> bytes:
        layout = [
            (p.xlabel, p.ylabel, p.xscale, p.yscale, [(c.label, c.style) for c in p.curves])
            for p in panels
        ]
        if layout != self._layout:
            self._build(panels)
            self._layout = layout
        self._update_limits(panels)
        self._agg.restore_region(self._background)
        for panel, axes in zip(panels, self._axes, strict=True):
            _paint(panel, axes)
        picture = Image.fromarray(np.asarray(self._agg.buffer_rgba()))
        file = io.BytesIO()
        picture.convert("RGB").save(file, "png", compress_level=1)
        return file.getvalue()

    def _build(self, panels: Sequence[Panel]) -> None:
        figure = Figure(dpi=100, facecolor="white")
        # The margin is for tick labels that grow longer after the figure has been laid out.
        figure.set_layout_engine("constrained", rect=(0.025, 0, 0.975, 1))
        self._agg: Any = FigureCanvasAgg(figure)
        empty = [
            replace(p, note=" ", curves=[Curve([], [], c.label, **c.style) for c in p.curves])
            for p in panels
        ]
        self._axes = draw_panels(figure, empty)
        self._limits: list[tuple[Limits, Limits]] = [(None, None)] * len(panels)
        for axes in self._axes:
            axes.text(0, 1.04, "", fontsize=9, parse_math=False)  # the note
            word = axes.text(0.5, 0.8, "unstable", color="firebrick", size=14, ha="center")
            word.set_bbox({"facecolor": "white", "edgecolor": "firebrick"})
            for text in axes.texts:
                text.set_transform(axes.transAxes)
            for artist in *axes.lines, *axes.texts:
                artist.set(animated=True, in_layout=False)  # no part of the stored picture

    def _update_limits(self, panels: Sequence[Panel]) -> None:
        """Draw the empty axes again if any limits have to change."""
        unstable, limits = any(panel.unstable for panel in panels), []
        for panel, (old_x, old_y) in zip(panels, self._limits, strict=True):
            xs, ys = [c.x for c in panel.curves], [c.y for c in panel.curves]
            if unstable:  # keep the old limits, or else fit the start of the diverging run
                ys = [y[: 1 + min(len(y) // 5, 20)] for y in ys]
            xlim = panel.xlim or (unstable and old_x) or _axis_limits(xs, old_x, panel.xscale, 0.0)
            ylim = panel.ylim or (unstable and old_y) or _axis_limits(ys, old_y, panel.yscale, 0.15)
            limits.append((xlim, ylim))
        if limits != self._limits:
            for axes, (xlim, ylim) in zip(self._axes, limits, strict=True):
                axes.set(xlim=xlim, ylim=ylim)
            self._agg.draw()
            self._agg.figure.set_layout_engine("none")  # laying out again would double the time
            self._limits = list(limits)
            self._background = self._agg.copy_from_bbox(self._agg.figure.bbox)


def _paint(panel: Panel, axes: Any) -> None:
    """Draw what a slider changes: the curves, the note and the word "unstable"."""
    low, high = axes.get_ylim()
    far = 9 * (high - low)  # Agg overflows on the values of a diverging run
    for curve, line in zip(panel.curves, axes.lines, strict=True):
        line.set_data(curve.x, curve.y.clip(low - far, high + far))
        axes.draw_artist(line)
    note, word = axes.texts
    note.set_text(panel.note)
    axes.draw_artist(note)
    if panel.unstable:
        axes.draw_artist(word)
