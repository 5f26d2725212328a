"""How the kit shows itself in a notebook: each variant's line, and outputs with a record."""

from typing import Any

# Okabe-Ito colours, with a brown and a violet for the scaled form. The lines get thinner from
# form to form, so that coinciding curves stay visible.
STYLES: dict[str, dict[str, Any]] = {
    "state-space, output-based": {"color": "#0072B2", "linewidth": 2.8},
    "transfer-function, output-based": {"color": "#E69F00", "linestyle": "--", "linewidth": 1.8},
    "dual-feedback, output-based": {"color": "#CC79A7", "linestyle": ":", "linewidth": 1.8},
    "state-space, error-based": {"color": "#D55E00", "linewidth": 1.6},
    "transfer-function, error-based": {"color": "#009E73", "linestyle": "--", "linewidth": 1.5},
    "dual-feedback, error-based": {"color": "#56B4E9", "linestyle": ":", "linewidth": 1.8},
    "scaled, output-based": {"color": "#8C510A", "linestyle": "-.", "linewidth": 1.5},
    "scaled, error-based": {"color": "#6A3D9A", "linestyle": "-.", "linewidth": 1.2},
    "continuous, output-based": {"color": "black", "linewidth": 1.2},
    "continuous, error-based": {"color": "0.45", "linewidth": 1.2},
}
SET_POINT: dict[str, Any] = {"color": "0.5", "linestyle": "-.", "linewidth": 1.0, "zorder": 1.9}


def drawstyle(variant: str) -> str:
    """Return how to join the samples of a control signal: one that is held is drawn as stairs."""
    return "default" if variant.startswith("continuous") else "steps-post"


def publish(data: dict[str, Any], *records: dict[str, Any]) -> None:
    """Show an output that carries these records, for `verify` and `grade` to collect from a run."""
    from IPython.display import display  # the core loads only NumPy

    display(data, raw=True, metadata={"adrc_kit": list(records)} if records else {})


def publish_text(markdown: str, plain: str, *records: dict[str, Any]) -> None:
    publish({"text/markdown": markdown, "text/plain": plain}, *records)


def escaped(text: str) -> str:
    """Keep Markdown from reading plain text as emphasis, HTML, mathematics or a table."""
    return "".join("\\" + c if c in "\\_*|`[]" else "&lt;" if c == "<" else c for c in text)
