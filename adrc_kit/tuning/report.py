"""What `adrc-kit tune` writes beside the header: its figures as JSON, and a page about them."""

import base64
import dataclasses
import io
import json
import math
import warnings
from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np

from .. import output
from ..controllers.discrete import ScaledADRC
from ..export.header import to_c
from ..forms.precision import TOLERANCE, steady_state_error
from .identification.model import Model
from .search.optimiser import best_pid, sizes
from .search.result import Tuning, panels
from .wording import seconds

_EVEN = 1.15  # a ratio of IAEs within which the model's own error could turn the order round


def summary(
    result: Tuning, name: str, dtype: str, cautions: list[str], fits: list[list[float]]
) -> dict[str, Any]:
    """Return the content of tuning.json. `fits` has a row for each model, with each log's fit."""
    task, room, design = result._task, result.margins, result.design
    first, *others = map(_described, task.models, fits)
    predicted = {
        "peak_sensitivity": room.peak_sensitivity,
        "overshoot": result.overshoot,
        "settling_time": result.settling_time,
        "noise_gain": room.noise_gain,
        "gain_up": room.gain_up,
        "gain_down": room.gain_down,
        "phase_margin": room.phase,
        "delay_margin": room.delay,
        "load_iae": result.load_iae,
        "worst_sensitivity": result.worst_sensitivity,
    }
    return {
        "format": 1,
        "generator": output.blank_seal("tune"),
        **first,
        "design": {f.name: getattr(design, f.name) for f in dataclasses.fields(design) if f.init},
        "predicted": _finite(predicted),
        "notes": [note for m in task.models if m.log for note in (*m.log.notes, *m.notes)],
        "warnings": cautions,
        "limits": _finite(dict(zip(("low", "high", "fall", "rise"), task.limits, strict=True))),
        "header": {"file": f"{name}.h", "form": task.form, "dtype": dtype},
        "forced": result.forced,
        "others": others,
        "pi": _peer(result, filters=[0]),
        "pid": _peer(result, filters=[1, 2]),
    }


def _described(model: Model, fits: list[float]) -> dict[str, Any]:
    log, (y0, u0) = model.log, model.operating_point
    assert log is not None
    span = {"rows": log.rows, "duration": log.duration, "interval": log.interval}
    columns = dict(zip(("time", "input", "output"), log.names, strict=True))
    plant = {"num": model.num.tolist(), "den": model.den.tolist(), "kind": model.kind}
    plant |= {"dead_time": model.dead_time, "y0": y0, "u0": u0}
    quality = {"fit": model.fit, "noise": model.noise, "fits": fits, "refusals": model.refusals}
    return {"log": span | columns | {"file": log.source}, "model": plant | quality}


def _finite(values: dict[str, float]) -> dict[str, float | None]:
    return {key: value if math.isfinite(value) else None for key, value in values.items()}


def _peer(result: Tuning, filters: list[int]) -> dict[str, float] | None:
    """Return the gains and figures of the best PI or PID under the tuning's bounds, if any."""
    goal, own = result._goal, result._found.figures
    peak = goal.peak_sensitivity
    if goal.least != "iae":  # ADRC was made as robust as it can be, so the others must match it
        peak = sizes(own)["peak_sensitivity"].item()
    pid = best_pid(result._task, peak, goal.noise_gain, filters)
    if pid is None:
        return None
    gains = {"kp": pid.kp, "ki": pid.ki}
    if pid.filter_order:
        gains |= {"kd": pid.kd, "filter_order": pid.filter_order, "corner": pid.corner}
    return gains | {
        "iae_ratio": pid.figures.iae.item() / own.iae.item(),
        "peak_sensitivity": pid.figures.peak_sensitivity.item(),
        "noise_gain": pid.figures.noise_gain.item(),
    }


def page(result: Tuning, content: dict[str, Any], code: str) -> str:
    """Return one HTML page that needs no other file, from a `summary` and the header's code."""
    from matplotlib.figure import Figure

    models = result._task.models
    loop, *fits = (Figure((9.6, 4.2), layout="constrained") for _ in range(1 + len(models)))
    result.plot(panels(loop))
    for model, figure in zip(models, fits, strict=True):
        model.plot(figure.subplots(2, sharex=True, height_ratios=[2, 1]))
    outputs = np.concatenate([m.log.y[~m.wild] for m in models if m.log and m.wild is not None])
    return output.render(
        "tuning/report.html",
        **content,
        result=result,
        code=code,
        outputs=(outputs.min(), outputs.max()),
        dt=seconds(result.design.dt),
        verdict=_verdict(content["pi"], content["pid"]),
        own_gain=_own_gain(models[0], result.design.order),
        advice=list(_advice(result, content["header"]["dtype"], np.abs(outputs).max())),
        loop_picture=_png(loop),
        fit_pictures=list(map(_png, fits)),
    )


def _verdict(pi: dict[str, float] | None, pid: dict[str, float] | None) -> str:
    ratios = [peer["iae_ratio"] for peer in (pi, pid) if peer]
    if not ratios:
        return "Yes: the search found no PI or PID that holds the same bounds."
    if pi and pi["iae_ratio"] < _EVEN:
        return "Not for rejecting loads: a plain PI does about as well, or better."
    if min(ratios) > _EVEN:
        return "Yes: ADRC rejects a load better than the best PI and PID that were found."
    if min(ratios) < 1 / _EVEN:
        return "ADRC beats the best PI, but a well-tuned PID rejects a load better still."
    return "ADRC beats the best PI, and a well-tuned PID does about as well."


def _advice(result: Tuning, dtype: str, largest_output: float) -> Iterator[str]:
    """Name another form or type that would serve better."""
    if dtype == "int16":
        return
    design, task = result.design, result._task
    error, scaled = (steady_state_error(design, f, False, dtype) for f in (task.form, "scaled"))
    felt = error > TOLERANCE or error * largest_output > task.models[0].noise
    if felt and scaled < error / 2:
        yield (
            f"In {dtype} this form can leave an offset of {error * largest_output:.2g} "
            "from rounding alone. Tune again with --form scaled, which keeps more digits."
        )
    if dtype == "double" and steady_state_error(design, "scaled", False, "float") < TOLERANCE:
        yield "With --form scaled, float would hold this design too, and be quicker on a chip."
    counts = json.loads(resources.files("adrc_kit.export").joinpath("chips.json").read_bytes())
    now, then = (
        counts[row]["Cortex-M0"][design.order - 1]
        for row in (f"{task.form}, output-based, float", "scaled, output-based, int16")
    )
    saving = f"On a chip with no FPU, such as a Cortex-M0, a step in float takes about {now:,} "
    saving += f"instructions, and one in integers about {then}."
    if not task.in_counts:
        yield f"{saving} For that, log both signals in counts, and add --dtype int16."
    elif _fits_integers(result):
        yield f"{saving} This log is in counts and the design fits, so add --dtype int16 there."


def _fits_integers(result: Tuning) -> bool:
    with warnings.catch_warnings(action="error"):
        try:
            to_c(ScaledADRC(result.design, limiter=result._task.limiter), dtype="int16")
        except (ValueError, Warning):
            return False
    return True


def _own_gain(model: Model, order: int) -> float | None:
    """Return the b of b/s^n that the model's n slowest poles make, if it has that many."""
    poles = np.sort(np.abs(np.roots(model.den)))[:order]
    if len(poles) < order:
        return None
    return float(model.num[-1] / np.trim_zeros(model.den, "b")[-1] * poles[poles > 0].prod())


def _png(figure: Any) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=130)
    return base64.b64encode(png.getvalue()).decode()
