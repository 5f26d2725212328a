"""Panels, runs and tables, drawn as ordinary notebook outputs."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from cycler import cycler

from .. import arguments
from ..presentation import STYLES, publish_text
from .panels import PALETTE, Limits, Panel, Runs, estimate_panel, styled


def use_style() -> None:
    """Give Matplotlib the course's look."""
    plt.rcParams.update(
        {
            "axes.grid": True,
            "axes.prop_cycle": cycler(color=PALETTE),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": 10,
            "figure.constrained_layout.use": True,
            "figure.dpi": 100,
            "figure.figsize": (8, 3.2),
            "grid.color": "0.92",
            "legend.frameon": False,
        }
    )


def legend(axes: Any) -> None:
    """Put the legend beside the axes, where it covers no data."""
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def _draw(panel: Panel, axes: Any) -> None:
    for curve in panel.curves:
        axes.plot(curve.x, curve.y, label=curve.label, **curve.style)
    axes.set(xlabel=panel.xlabel, ylabel=panel.ylabel, xscale=panel.xscale, yscale=panel.yscale)
    axes.set(**{name: ends for name in ("xlim", "ylim") if (ends := getattr(panel, name))})
    axes.set_aspect(1 if panel._square else "auto")
    axes.set_title(panel.note, loc="left", fontsize=9, parse_math=False)


def draw_panels(figure: Any, panels: Sequence[Panel]) -> list[Any]:
    """Size an empty figure, draw the panels with one legend below them, and return their axes."""
    stacked = [i for i, panel in enumerate(panels) if not panel.beside]
    beside = [i for i, panel in enumerate(panels) if panel.beside]
    columns = [column for column in (stacked, beside) if column]
    figure.set_size_inches(8.4, 1.9 + 1.25 * max(map(len, columns)))
    grid = figure.add_gridspec(1, len(columns), width_ratios=[1.7, 1][: len(columns)])
    placed = {}
    for place, column in enumerate(columns):
        for i, cell in zip(column, grid[place].subgridspec(len(column), 1), strict=True):
            placed[i] = figure.add_subplot(cell)
            _draw(panels[i], placed[i])
        for upper, lower in pairwise(column):
            if panels[upper].xlabel == panels[lower].xlabel:
                placed[upper].set_xlabel("")
    axes = [placed[i] for i in range(len(panels))]
    lines = {
        curve.label: line
        for panel, ax in zip(panels, axes, strict=True)
        for curve, line in zip(panel.curves, ax.lines, strict=False)
        if curve.label
    }
    if lines:
        ncols = max(1, 110 // (max(map(len, lines)) + 8))  # 110 letters fit, and a key takes 8
        figure.legend(lines.values(), lines, loc="outside lower center", ncols=ncols, frameon=False)
    return axes


def plot_panels(*panels: Panel, figsize: tuple[float, float] | None = None) -> Any:
    """Draw what an `Explorer` would draw as an ordinary figure, and return its axes.

    Parameters
    ----------
    *panels : Panel
        From `run_panels`, `estimate_panel` or `pole_panel`, or your own.
    figsize : (float, float), optional
        Width and height in inches.
    """
    for panel in panels or [None]:
        arguments.instance("each panel", panel, Panel)
    figure = plt.figure(layout="constrained")
    axes = draw_panels(figure, panels)
    if figsize:
        figure.set_size_inches(figsize)
    return axes


def plot_runs(
    runs: Runs,
    axes: Any = None,
    *,
    ulabel: str | None = None,
    ulim: Limits = None,
    flabel: str | None = None,
    flim: Limits = None,
    **limits: Any,
) -> Any:
    """Draw several runs, outputs above control signals, and return the axes.

    Parameters
    ----------
    runs : Response, or a list or dict of them
        A dict's keys are the labels.
    axes : two matplotlib axes, or three with `flabel`, optional
        Where to draw; by default a new figure.
    ulabel, ulim : str and (float, float), optional
        The control signal's quantity and unit, and its limits.
    flabel, flim : str and (float, float), optional
        With `flabel`, third axes show the total disturbance and its estimate.
    **limits
        Properties of the output's axes, such as ``ylabel``, ``ylim``, ``xlim`` and ``title``.
    """
    third = estimate_panel(runs, flabel, flim) if flabel else None
    if third and axes is None:
        _, axes = plt.subplots(3, sharex=True, figsize=(8, 5.6), layout="constrained")
    if third and np.shape(axes) != (3,):
        raise TypeError(arguments.refusal("axes", "three, since flabel is given", axes))
    pair = axes[:2] if third else axes
    for label, run, look in styled(runs):
        pair = run.plot(pair, label, **look)
    if third:
        _draw(third, axes[2])
        legend(axes[2])
        axes[1].set_xlabel("")
    top, bottom = pair
    top.set(**limits)
    if ulabel:
        bottom.set_ylabel(ulabel)
    if ulim:
        bottom.set_ylim(ulim)
    for own in [top, axes[2]] if third else [top]:
        labels = own.get_legend_handles_labels()[1]
        for other in own.figure.axes:  # columns that show the same runs share the last legend
            if other is not own and other.get_legend_handles_labels()[1] == labels:
                other.legend().remove()
    return axes if third else pair


def plot_gaps(time: Any, gaps: Mapping[str, Any], ylabel: str, axes: Any = None) -> Any:
    """Draw the size of differences on a log scale, exact zeros at 1e-17, and return the axes."""
    if axes is None:
        _, axes = plt.subplots(figsize=(8, 2.8))
    for label, gap in gaps.items():
        look = {"color": STYLES.get(label, {}).get("color"), "markersize": 3, "label": label}
        axes.semilogy(time, np.maximum(np.abs(gap), 1e-17), ".", **look)
    axes.set(xlabel="time in s", ylabel=ylabel)
    legend(axes)
    return axes


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Display a table. Text is Markdown, and floats get three digits."""

    def line(cells: Iterable[Any]) -> str:
        texts = (f"{c:.3g}" if isinstance(c, float | np.floating) else str(c) for c in cells)
        return "| " + " | ".join(texts) + " |"

    lines = [line(header), line([":--"] * len(header)), *map(line, rows)]
    publish_text("\n".join(lines), lines[0])
