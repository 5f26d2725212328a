"""A controller as a Python module that imports nothing, for MicroPython."""

import re

from ..controllers.base import Controller, discrete, program_of
from ..forms.precision import Rounded
from ..forms.program import filled, python, tuple_source, with_known_delay
from ..limiter import magnitudes, per_sample, statements
from . import cautions, exported_limiter, identifier, opening

_MODULE = '''\
{constants}
LARGEST = 3.4e38


class Controller:
    """An input that is not finite, or could make the state overflow, changes nothing."""

    def __init__(self):
        self.reset()

    def reset(self, y=0.0, u=0.0):
        """Settle at an operating point, so that a step with r = y returns u."""
        if not (abs(y) < Y_BOUND and abs(u) < U_BOUND):
            return
        {settle}
        s.u_lim = u
        s.pending = None

    def step(self, r, y):
        """Take one sample of set-point r and measurement y; return the limited signal."""
        u_lim, pending = self._begin(r, y)
        if pending is None:
            return self._held()
        {limit}
        return u_lim if self._finish(pending, u_lim) else self._held()

    def output(self, r, y):
        """Return the unlimited signal; update must follow. A faulty input holds the output."""
        u, pending = self._begin(r, y)
        if pending is None:
            return self._held()
        s.pending = pending
        return u

    def update(self, u):
        """Finish the sample that output began, with the signal that was really applied."""
        if s.pending is not None and abs(u) < U_BOUND:
            self._finish(s.pending, u)

    def _begin(self, r, y):
        if not (abs(r) < Y_BOUND and abs(y) < Y_BOUND):
            return None, None
        {output}
        return u, {carried} if abs(u) < LARGEST else None

    def _finish(self, pending, u_lim):
        {carried} = pending
        {update}
        s.u_lim = u_lim
        s.pending = None
        return True

    def _held(self):
        u_lim = s.u_lim
        {hold}
        return u_lim
'''
_CLAMP = "if u_lim {beyond} {bound}:\n    u_lim = {bound}"


def to_python(controller: Controller, name: str = "adrc") -> str:
    """Return a Python module that computes what the controller does, limits included.

    It imports nothing and runs in MicroPython. Its class ``Controller`` starts at rest, and has
    ``step``, ``output``, ``update`` and ``reset``. As in C, a faulty input holds the last output.

    Parameters
    ----------
    controller : a discrete-time controller of the kit
        With a `Limiter` or none. Its present state is not exported.
    name : str
        The module's name, for its opening comment.

    Warns
    -----
    PrecisionWarning, RuntimeWarning
        As `to_c` does for float, since most MicroPython boards compute in 32 bits.

    Examples
    --------
    >>> from adrc_kit import Design, ScaledADRC
    >>> module = {}
    >>> exec(to_python(ScaledADRC(Design(order=1, b0=1, w_cl=10, k_eso=5, dt=0.01))), module)
    >>> round(module["Controller"]().step(r=1, y=0), 4)
    9.5163
    """
    design, program = discrete(controller).design, program_of(controller)
    name, limiter = identifier(name), exported_limiter(controller)
    rounded, limits = Rounded(program, design, limiter, "float"), per_sample(limiter, design.dt)
    constants = [f"{key} = {value!r}" for key, value in (program.values(design) | limits).items()]
    constants += [f"Y_BOUND = {rounded.y_bound:.0e}", f"U_BOUND = {rounded.u_bound:.0e}"]
    overflows = f"if not abs({' + '.join(program.own_states)}) < LARGEST:"
    store = [f"s.{state} = {state}" for state in program.own_states]
    settle = [*python(program.settle), overflows, "    return", *store]
    update = [*python(program.update), overflows, "    return False", *store]
    if design.known_delay:
        settle.append(f"s.late = [u] * {design.known_delay}")
        update = with_known_delay(update)
    code = filled(
        _MODULE,
        constants="\n".join(constants),
        settle=settle,
        limit=statements(limits, _CLAMP),
        output=python(program.output),
        carried=tuple_source(program.carried),
        hold=statements(magnitudes(limits), _CLAMP),
        update=update,
    )
    text = opening(controller, name, "Python", "Controller.step", cautions(controller, "float"))
    return f'"""{text}\n"""\n\n' + re.sub(r"\bs\.", "self.", code)
