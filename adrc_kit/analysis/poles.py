"""Poles and stability of the linear closed loop, for one tuning or thousands at once."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import arguments
from ..arguments import Floats
from ..design.designs import Design
from .loop import Loop, discrete_adrc

_ENTRIES = 1_000_000  # of the matrices in one batch, so that a long delay cannot fill the memory


def closed_loop_poles(
    plant: Any, design: Any, delay: int = 0, dead_time: float = 0.0
) -> NDArray[np.complex128]:
    """Return the loop's poles with no limiter: in z, or in s (1/s) for a continuous design.

    Parameters
    ----------
    plant : python-control or SciPy system
        Linear and SISO, with no direct feedthrough.
    design : Design, ContinuousDesign or linear system
        The tuning; or, to compare with, any discrete linear controller from r - y to u.
    delay : int
        Samples between controller and plant, as in `simulate`.
    dead_time : float
        Further delay in s, any fraction of a sample; with `delay`, at most 10,000 samples. Each
        sample adds a pole, and thousands take minutes: `is_stable` and `margins` stay quick.

    Warns
    -----
    RuntimeWarning
        If the plant has an integrator that its input cannot move or its output does not show,
        which is left out; or such a mode that is unstable, which stays.
    """
    loop = Loop(plant, design, delay, dead_time)
    if loop.continuous and loop.delay:
        accepted = "0 for a continuous design, whose poles it makes infinitely many; use margins"
        raise ValueError(arguments.refusal("dead_time", accepted, dead_time))
    roots = np.linalg.eigvals(loop.closed().shift)
    return np.asarray(roots / loop.unit if loop.continuous else 1 + roots, dtype=complex)


def is_stable(plant: Any, design: Any, delay: int = 0, dead_time: float = 0.0) -> bool:
    """Tell whether the loop is stable with no limiter. Takes what `margins` takes."""
    return Loop(plant, design, delay, dead_time).sweep() is not None


def _values(name: str, given: Any, design: Design) -> Floats:
    given = getattr(design, name) if given is None else given
    values = arguments.array(name, given, "a number or an array of numbers")
    sound = np.isfinite(values) & (values != 0 if name == "b0" else values > 0)
    if not sound.all():
        accepted = "finite and " + ("not zero" if name == "b0" else "positive")
        raise ValueError(arguments.refusal(name, accepted, values[~sound][0].item()))
    return values.astype(float)


def stability_map(
    plant: Any,
    design: Design,
    delay: int = 0,
    dead_time: float = 0.0,
    *,
    b0: ArrayLike | None = None,
    w_cl: ArrayLike | None = None,
    k_eso: ArrayLike | None = None,
) -> Floats:
    """Return the size of the largest closed-loop pole for many tunings: stable where below 1.

    Parameters
    ----------
    plant, delay, dead_time
        As for `closed_loop_poles`.
    design : Design
        Gives the order, the sampling interval, the tuning, the known delay and all not varied.
    b0, w_cl, k_eso : array_like, optional
        Values in place of the design's own, in its units. They are broadcast against each other,
        so a row and a column give a map.

    Examples
    --------
    >>> import control as ct
    >>> from adrc_kit import Design
    >>> design = Design(order=1, b0=1, w_cl=10, k_eso=10, dt=0.01)
    >>> stability_map(ct.tf(1, [1, 1]), design, b0=[0.2, 0.25, 1]) < 1
    array([False,  True,  True])
    """
    loop = Loop(plant, arguments.instance("design", design, Design), delay, dead_time)
    given = {"b0": b0, "w_cl": w_cl, "k_eso": k_eso}
    axes = [_values(name, values, design) for name, values in given.items()]
    try:
        grids = np.broadcast_arrays(*axes)
    except ValueError:
        accepted = "of shapes that broadcast, such as a row and a column"
        shapes = [axis.shape for axis in axes]
        raise ValueError(arguments.refusal("b0, w_cl and k_eso", accepted, shapes)) from None

    radii = np.empty(grids[0].shape)
    batch = 1 + _ENTRIES // len(loop.closed().b) ** 2
    for first in range(0, radii.size, batch):
        part = slice(first, first + batch)
        with np.errstate(all="ignore"):
            feedback = discrete_adrc(design, *(grid.flat[part] for grid in grids))
            shifts = loop.closed(feedback).shift
        if not np.isfinite(shifts).all():
            raise ValueError("b0, w_cl or k_eso is too large or too small to compute with")
        radii.flat[part] = np.abs(1 + np.linalg.eigvals(shifts)).max(axis=-1)
    return radii
