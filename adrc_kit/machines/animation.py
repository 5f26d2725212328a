"""A run as a moving picture beside its plot. Lengths are in pixels, and y points down.

The picture is an SVG with key frames and no script, inside an ``<img>``. That is the one form
which JupyterLab also shows in a notebook that it does not trust.
"""

import base64
import html
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from PIL import Image

from .. import arguments
from ..arguments import Floats
from ..simulation.response import Response
from ..simulation.simulate import Signal, per_sample
from .motion import Motion, motion_of, total_disturbance
from .physics import Drone, Joint

WIDTH, HEIGHT, SCENE_WIDTH = 800, 360, 270
TRUE, ESTIMATE, OUTPUT = "#8C8C8C", "#CC3311", "#0072B2"
DARK, LIGHT, CARDBOARD, YELLOW = "#26374A", "#FFFFFF", "#C8955A", "#F5B82E"
_LEFT, _RIGHT, _TOP, _BOTTOM = 344, 782, 44, 320  # the plots' edges
_FRAMES = 121
_BUCKETS = 100  # a long curve keeps its lowest and highest point in each of these
_PLAYS = 4, 20  # the shortest and longest playing time in s; between them it is real time
_CLEARANCE = 0.2  # of a flight's range of heights: with less, its lowest point looks like a landing
_LOOK: dict[Any, Any] = {
    "axes.formatter.limits": (-3, 4),  # longer tick labels would not fit beside the scene
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.family": "DejaVu Sans",  # or each label would carry a long list of fonts
    "font.size": 11,
    "svg.fonttype": "none",
    "svg.hashsalt": "0",
}
_UNMOVED = {"translate": "0,0", "rotate": "0", "scale": "1,1"}
_CSS = (
    "text{font-family:'DejaVu Sans',Verdana,sans-serif!important}.still{display:none}"
    "@media(prefers-reduced-motion:reduce){.still{display:inline}.moving{display:none}}"
)

Shape = tuple[Any, str]  # a polygon's corners and its colour


class Part(NamedTuple):
    """Shapes that move together. Each other field is one number, or one for each frame."""

    shapes: list[Shape]
    x: Any = 0
    y: Any = 0
    turn: Any = 0  # clockwise, in degrees
    x_scale: Any = 1
    y_scale: Any = 1

    def poses(self) -> Floats:
        """Return those five fields, with a row for each frame."""
        far = 1e5  # a run that has blown up must not fill the file with digits
        return np.column_stack([np.full(_FRAMES, field) for field in self[1:]]).clip(-far, far)


@dataclass(frozen=True, repr=False)
class Animation:
    """What `animate` returns: `svg` is the moving picture, and `png` a still of it."""

    svg: str
    png: bytes
    description: str

    def bundle(self, **_: Any) -> dict[str, str]:
        """Return what a notebook stores, by media type."""
        svg = quote(self.svg, safe=' "=/:;,()')  # a fifth shorter than base64
        png = base64.b64encode(self.png).decode()
        image = (
            f'<img alt="{html.escape(self.description)}" width="{WIDTH}" style="max-width:100%" '
            f"src='data:image/svg+xml,{svg}'>"
        )
        return {"text/html": image, "image/png": png, "text/plain": repr(self)}

    _repr_mimebundle_ = bundle

    def __repr__(self) -> str:
        return f"<Animation: {self.description}>"


def animate(
    run: Motion | Response,
    *,
    reference: Signal | None = None,
    estimate: Signal | None = None,
    disturbance: Signal | None = None,
    title: str = "",
    still: float | None = None,
) -> Animation:
    """Play a machine's run beside its plot. Leave the result as a cell's last line to see it.

    Parameters
    ----------
    run : Motion or Response
        From your own loop, or from `simulate`, which also supplies the next two arguments.
    reference, estimate : float, function of time, or array with a value per sample, optional
        The set-point, and the controller's estimate of the total disturbance.
    disturbance : likewise, optional
        The true total disturbance. Beside an estimate it is by default `total_disturbance(run)`.
    title : str
        Written above the plots.
    still : float, optional
        The time in s that is shown where nothing may move; by default 60 % of the run.
    """
    motion, time = motion_of(run), run.time
    title = arguments.instance("title", title, str)
    still = 0.6 * time[-1] if still is None else arguments.non_negative("still", still)
    if isinstance(run, Response):
        reference = run.r if reference is None else reference
        if estimate is None and run.x_hat is not None:
            # An error-based observer watches r - y, on which the disturbance acts in reverse.
            estimate = -run.x_hat[:, -1] if run.setup.controller.error_based else run.x_hat[:, -1]
    if disturbance is None and estimate is not None:
        disturbance = total_disturbance(run)
    r = None if reference is None else per_sample("reference", reference, time)
    f = {}  # by colour
    if disturbance is not None:
        f[TRUE] = per_sample("disturbance", disturbance, time)
    if estimate is not None:
        f[ESTIMATE] = per_sample("estimate", estimate, time)

    frames = np.linspace(0, max(time[-1], motion.dt), _FRAMES)
    scene = _scene(motion, frames, time, r, f)
    bar = _box(-0.6, _TOP, 1.2, _BOTTOM - _TOP, YELLOW)
    cursor = Part([bar], x=np.linspace(_LEFT, _RIGHT, _FRAMES))
    frame = int(np.abs(frames - still).argmin())
    with style.context(["default", _LOOK]):
        figure = _plots(run, r, f, frames[-1])
        figure.text(_LEFT / WIDTH, 1 - 16 / HEIGHT, title, weight="bold", size=12, parse_math=False)
        svg = _svg(figure, scene, cursor, frame, seconds=float(np.clip(frames[-1], *_PLAYS)))
        png = _png(figure, scene, cursor, frame)
    what = f"the {type(motion.machine).__name__.lower()} beside a plot of its run"
    return Animation(svg, png, f"{title}: {what}" if title else what)


def _usual_range(f: dict[str, Floats]) -> tuple[float, float]:
    """Return the range of the disturbances and zero, without the spike of an impact."""
    edges = [0, *(edge for values in f.values() for edge in np.percentile(values, [1, 99]))]
    return min(edges), max(edges)


def _thinned(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    buckets = np.array_split(np.arange(len(time)), min(_BUCKETS, len(time)))
    extremes = [(b[values[b].argmin()], b[values[b].argmax()]) for b in buckets]
    kept = np.unique([(0, len(time) - 1), *extremes])
    return time[kept], values[kept]


def _plots(run: Motion | Response, r: Floats | None, f: dict[str, Floats], end: float) -> Figure:
    motion = motion_of(run)
    machine: Any = motion.machine
    if isinstance(machine, Drone):
        labels = ["distance in m" if machine.swell else "height in m", "thrust in N", "f in m/s²"]
    elif machine.order == 2:
        labels = ["angle in rad", "torque in N m", "f in rad/s²"]
    else:
        labels = ["angle in rad", "u in rad/s", "f in rad/s"]
    figure = Figure(figsize=(WIDTH / 72, HEIGHT / 72), dpi=72)
    right, top = _RIGHT / WIDTH, 1 - _TOP / HEIGHT
    figure.subplots_adjust(_LEFT / WIDTH, 1 - _BOTTOM / HEIGHT, right, top, hspace=0.18)
    heights = [3, 2, 2.4] if f else [3, 2]
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    if r is not None:
        axes[0].plot(*_thinned(run.time, r), "--", color=DARK, lw=1, label="set-point")
    axes[0].plot(*_thinned(motion.time, motion.history.y), color=OUTPUT, lw=2)
    u = run.u_lim if isinstance(run, Response) else run.u
    held = "steps-post" if len(u) <= 2 * _BUCKETS else "default"  # finer stairs cannot be seen
    axes[1].plot(*_thinned(run.time, u), color=OUTPUT, lw=1.2, drawstyle=held)
    low, high = _usual_range(f)
    room = 0.15 * (high - low) or 1
    for colour, values in f.items():
        label, width = ("true disturbance f", 3.5) if colour == TRUE else ("estimate", 1.3)
        axes[2].plot(*_thinned(run.time, values), color=colour, lw=width, label=label)
        axes[2].set_ylim(low - room, high + room)
    for ax, label in zip(axes, labels, strict=False):
        ax.set(ylabel=label, xlim=(0, end))
        ax.locator_params(axis="y", nbins=4)
    axes[-1].set_xlabel("time in s")
    figure.align_ylabels()
    if f or r is not None:  # on the right, since an axis writes its power of ten on the left
        corner = right, top
        figure.legend(loc="lower right", bbox_to_anchor=corner, ncols=3, frameon=False, borderpad=0)
    return figure


def _listed(rows: Any, digits: int = 1) -> list[str]:
    """Write each row as SVG does, with commas. Adding 0 turns -0 into 0."""
    return [",".join(f"{round(value, digits) + 0:g}" for value in row) for row in rows]


def _svg_part(part: Part, name: str, frame: int, seconds: float) -> str:
    """Define a part's shapes, and show them twice: still at `frame`, and moving."""
    polygons = "".join(
        f'<polygon points="{" ".join(_listed(corners))}" fill="{colour}"/>'
        for corners, colour in part.shapes
    )
    place, turn, scale = np.hsplit(part.poses(), [2, 3])
    moves = {"translate": _listed(place), "rotate": _listed(turn), "scale": _listed(scale, 2)}
    pose = " ".join(f"{kind}({values[frame]})" for kind, values in moves.items())
    keys = "".join(
        f'<animateTransform attributeName="transform" type="{kind}" additive="sum" '
        f'dur="{seconds:g}s" repeatCount="indefinite" '
        f'values="{";".join(values if len(set(values)) > 1 else values[:2])}"/>'
        for kind, values in moves.items()
        if set(values) != {_UNMOVED[kind]}
    )
    return (
        f'<defs><g id="{name}">{polygons}</g></defs>'
        f'<use class="still" href="#{name}" transform="{pose}"/>'
        f'<use class="moving" href="#{name}">{keys}</use>'
    )


def _svg(figure: Figure, scene: list[Part], cursor: Part, frame: int, seconds: float) -> str:
    file, no_metadata = io.StringIO(), dict.fromkeys(["Date", "Creator", "Format", "Type"])
    figure.savefig(file, format="svg", metadata=no_metadata)
    plots = " ".join(file.getvalue().split())
    plots = plots[plots.index("<svg") : plots.rindex("</svg>")]
    # To halve a path's size: a tenth of a pixel is fine enough, and each "line to" is implied.
    plots = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(?<=\.\d)\d+| L", "", path[0]), plots)
    parts = "".join(_svg_part(part, f"part{i}", frame, seconds) for i, part in enumerate(scene))
    return (
        f"{plots}<style>{_CSS}</style>{_svg_part(cursor, 'cursor', frame, seconds)}"
        f'<clipPath id="scene"><rect width="{SCENE_WIDTH}" height="{HEIGHT}" rx="10"/></clipPath>'
        f'<g clip-path="url(#scene)">{parts}</g></svg>'
    )


def _png(figure: Figure, scene: list[Part], cursor: Part, frame: int) -> bytes:
    stage = figure.add_axes((0, 0, SCENE_WIDTH / WIDTH, 1), xlim=(0, SCENE_WIDTH), ylim=(HEIGHT, 0))
    stage.set_axis_off()
    for part in *scene, cursor:
        x, y, turn, x_scale, y_scale = part.poses()[frame]
        pose = Affine2D().scale(x_scale, y_scale).rotate_deg(turn).translate(x, y)
        for corners, colour in part.shapes:
            stage.fill(*pose.transform(corners).T, colour, lw=0, clip_on=part is not cursor)
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="rgba")
    picture = Image.frombytes("RGBA", (WIDTH, HEIGHT), full.getvalue()).convert("RGB")
    picture.quantize(32, Image.Quantize.FASTOCTREE).save(small, "png", optimize=True)
    return small.getvalue()


# The scenes: what each machine looks like, and where its parts are in each frame.


def _box(left: float, top: float, width: float, height: float, colour: str) -> Shape:
    right, bottom = left + width, top + height
    return [(left, top), (right, top), (right, bottom), (left, bottom)], colour


def _oval(x: float, y: float, across: float, up: float, colour: str, turns: float = 1) -> Shape:
    angle = np.linspace(0, 2 * np.pi * turns, 19)
    return np.column_stack([x + across * np.cos(angle), y - up * np.sin(angle)]), colour


def _mirrored(*shapes: Shape) -> list[Shape]:
    return [
        (np.multiply(points, (side, 1)), colour) for points, colour in shapes for side in (1, -1)
    ]


def _arrow(x: Any, y: Any, length: Floats, colour: str, turn: Any = 0) -> list[Part]:
    """Point up from (x, y), or down if the length is negative, before it is turned."""
    head = np.clip(length / 11, -1, 1)
    shaft = length - 11 * head
    tip = x + shaft * np.sin(np.radians(turn)), y - shaft * np.cos(np.radians(turn))
    return [
        Part([_box(-2.5, -100, 5, 100, colour)], x, y, turn, y_scale=(shaft + head) / 100),
        Part([([(-7, 0), (7, 0), (0, -11)], colour)], *tip, turn, y_scale=head),
    ]


_PARCEL = [_box(-10, 0, 20, 16, CARDBOARD), _box(-2, 0, 4, 16, "#F3E2C0")]
_CLOUD = [_oval(0, 0, 30, 8, LIGHT), _oval(-8, -6, 13, 9, LIGHT), _oval(8, -8, 14, 11, LIGHT)]
_DRONE = [
    *_mirrored(
        ([(9, -22), (13, -22), (20, -2), (25, -2), (25, 0), (17, 0)], DARK),
        _box(0, -31, 38, 4, DARK),
        _box(32, -38, 8, 13, DARK),
    ),
    _oval(0, -29, 20, 11, OUTPUT),
    *_mirrored(_oval(6, -31, 4, 4.5, LIGHT), _oval(6, -30, 2, 2.2, DARK)),
]
_LAND = [
    _oval(40, 0, 110, 34, "#C5E3BF", turns=0.5),
    _oval(215, 0, 100, 48, "#B3D9AE", turns=0.5),
    _box(0, 0, SCENE_WIDTH, HEIGHT, "#7DB874"),
    _box(222, -24, 34, 24, "#FBF3E4"),
    _box(234, -14, 9, 14, CARDBOARD),
    ([(217, -24), (239, -42), (261, -24)], "#B5654A"),
    _box(80, 0, 80, 5, DARK),
]
_SHIP = [
    ([(-85, 0), (105, 0), (80, 50), (-75, 50)], "#B5443A"),
    _box(-85, 0, 150, 5, DARK),
    _box(-30, 0, 60, 3, YELLOW),
    _box(-83, -26, 24, 26, LIGHT),
    _box(-74, -21, 15, 7, DARK),
]


def _scene(
    motion: Motion, frames: Floats, time: Floats, r: Floats | None, f: dict[str, Floats]
) -> list[Part]:
    """Pose the machine at the times `frames`. The signals `r` and `f` are given at `time`."""
    history = motion.history
    state = type(history)(*(np.interp(frames, motion.time, signal) for signal in history))
    largest = np.abs(_usual_range(f)).max() or 1
    arrows = {colour: (np.interp(frames, time, f[colour]) / largest).clip(-1, 1) for colour in f}
    draw: Callable[..., list[Part]] = (
        _drone_scene if isinstance(motion.machine, Drone) else _joint_scene
    )
    r = None if r is None else np.interp(frames, time, r)
    return draw(motion.machine, frames, state, r, arrows)


def _drone_scene(
    drone: Drone, t: Floats, state: Any, r: Floats | None, arrows: dict[str, Floats]
) -> list[Part]:
    """`arrows` has, for each colour, a disturbance scaled to lie between -1 and 1."""
    pad = state.height - state.y
    aims = pad if r is None else r + pad
    flown = np.concatenate([state.y, aims - pad])
    depth = 0 if drone.ground else -flown.min()
    # With no ground, y = 0 is only a level in the air, and the land or the ship lies further down.
    surface = pad - depth - _CLEARANCE * max(np.ptp(flown), 1) if depth > 0 else pad
    seen = np.concatenate([state.height, surface, aims])
    low, high = seen.min(), max(seen.max(), seen.min() + 1)

    def level(height: Any) -> Any:
        return HEIGHT - 45 - (height - low) / (high - low) * (HEIGHT - 125)

    x, y, floor = 120, level(state.height), level(surface)
    drift = 40 * t / max(t[-1], 1)
    parts = [Part([_box(0, 0, SCENE_WIDTH, HEIGHT, "#DCEEFA")])]
    parts += [Part(_CLOUD, 30 + drift, 60), Part(_CLOUD, 225, 135, x_scale=-0.8)]
    if drone.swell:
        waves = [(i, 3 * np.sin(i / 8)) for i in range(-100, SCENE_WIDTH + 10, 6)]
        sea = [*waves, (SCENE_WIDTH + 10, HEIGHT), (-100, HEIGHT)], "#4A9BC9"
        parts += [Part(_SHIP, x, floor), Part([sea], 2 * drift, floor + 26)]
    else:
        parts.append(Part(_LAND, 0, floor))
    if r is not None:
        dashes = [_box(left, -0.7, 8, 1.4, DARK) for left in range(2, SCENE_WIDTH, 14)]
        parts.append(Part(dashes, 0, level(aims)))
    if drone.gusts:
        wind = np.array([drone.gust(now) for now in t]) / drone.gusts
        streaks = [_oval(dx, -abs(dx) / 4, 1.3, 11, "#8FBCDD") for dx in (-9, 0, 9)]
        parts.append(Part(streaks, 36, y - 25 - 10 * wind, y_scale=wind))
    if drone.parcel:
        parts += _parcel(drone, t, x, y, floor)
    power = np.clip(state.thrust / (drone.mass * 9.81), -2.5, 2.5)
    wash = _mirrored(*[_oval(dx, 12, 1.3, 12, "#7FB8E0") for dx in (28, 36, 44)])
    blades = np.where((np.arange(len(t)) % 2 == 1) & (power != 0), 0.4, 1)
    parts += [Part(wash, x, y - 25, y_scale=power), Part(_DRONE, x, y)]
    parts += [Part([_oval(0, 0, 21, 2, DARK)], x + dx, y - 39, x_scale=blades) for dx in (-36, 36)]
    for i, (colour, size) in enumerate(arrows.items()):
        parts += _arrow(x + 68 + 17 * i, y - 29, 70 * size, colour)
    return parts


def _parcel(drone: Drone, t: Floats, x: float, y: Floats, floor: Floats) -> list[Part]:
    """Winch the parcel up, and let it down on a parachute. This is drawn, and not simulated."""
    since = np.clip(t - drone.drop, 0, None)
    winched = np.clip((t - drone.pick_up) / 0.3 + 1, 0, 1)
    falling = np.minimum(np.interp(drone.drop, t, y) + 70 * since, floor)
    bottom = np.where(since > 0, falling, floor + winched * (y - floor))
    aloft = (since > 0) & (bottom < floor)
    place = x - 45 * np.clip(since - 0.2, 0, 1) - 2 * np.sin(5 * since) * aloft, bottom - 16
    cords = _mirrored(([(0, 0), (19, -20), (18, -20)], DARK))
    canopy = [*cords, _oval(0, -20, 20, 15, YELLOW, 0.5), _oval(0, -20, 7, 15, LIGHT, 0.5)]
    opened = np.clip(3 * since - 0.5, 0, 1) * aloft
    return [Part(canopy, *place, x_scale=opened, y_scale=opened), Part(_PARCEL, *place)]


def _joint_scene(
    joint: Joint, t: Floats, state: Any, r: Floats | None, arrows: dict[str, Floats]
) -> list[Part]:
    """As `_drone_scene`. The arrows push across the arm."""
    x, y, reach = SCENE_WIDTH / 2, 165, 105
    stand = [([(-13, 0), (13, 0), (24, 160), (-24, 160)], "#C3CCD6"), _box(-48, 152, 96, 9, DARK)]
    room = [
        _box(0, 0, SCENE_WIDTH, HEIGHT, "#EEF2F6"),
        _box(0, y + 160, SCENE_WIDTH, HEIGHT, "#D5DBE2"),
    ]
    parts = [Part(room), Part(stand, x, y)]
    if r is not None:
        dashes = [_box(-0.7, top, 1.4, 7, DARK) for top in range(30, reach + 30, 12)]
        parts.append(Part(dashes, x, y, -np.degrees(r)))
    angle = np.arange(64) * np.pi / 32
    radius = np.tile([26, 26, 32, 32], 16)
    gear = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]), DARK
    parts.append(Part([gear], x, y, -np.degrees(state.y + state.gap)))
    turn = -np.degrees(state.y)
    if joint.payload:
        held = 1.0 * ((joint.pick_up <= t) & (t < joint.drop))
        tip = x + (reach - 2) * np.sin(state.y), y + (reach - 2) * np.cos(state.y)
        parts.append(Part(_PARCEL, *tip, turn, held, held))
    fingers = _mirrored(_box(0, reach - 10, 14, 6, DARK), _box(10, reach - 10, 4, 22, DARK))
    link = [(-15, 0), (15, 0), (8, reach - 10), (-8, reach - 10)], OUTPUT
    hub = [_oval(0, 0, 17, 17, OUTPUT), _oval(0, 0, 8, 8, LIGHT), _oval(0, 0, 3, 3, DARK)]
    parts.append(Part([link, *fingers, *hub], x, y, turn))
    for i, (colour, size) in enumerate(arrows.items()):
        along = reach - 42 + 17 * i
        foot = x + along * np.sin(state.y), y + along * np.cos(state.y)
        parts += _arrow(*foot, 70 * size, colour, turn + 90)
    return parts
