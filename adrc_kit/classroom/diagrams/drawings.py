"""The paper's diagrams, each drawn on a `Sheet`. The main signal path lies at a height of 0."""

from typing import Any

from schemdraw import elements

from .sheet import ACCENT, CONTROLLER, INK, PLANT, WORDS, Sheet
from .wiring import Node

ABOVE = 0.42  # from a wire to its label
RETURN = -2.5  # the height at which y is fed back
U_LIM = r"u_\mathrm{lim}"

# Fig. 12
STAGE, PANEL = 4.15, 6.9  # the width of one delay with its sums, and the height of one panel
M_BUS, V_BUS, U_BUS, GAINS = 2.2, -2.2, -2.75, 1.3  # heights of the three lines and of the gains

# Fig. 13
RAIL, GROUND, MIDDLE = -8.6, -11.0, -9.8  # heights in the circuit
SWITCH, SENSOR = 3.9, 9.9  # where the modulator meets the circuit
SLEW = [(-0.38, -0.22), (-0.26, -0.22), (-0.1, 0.22), (0.1, 0.22), (0.26, -0.22), (0.38, -0.22)]
SAWTOOTH = [(-0.36, -0.2), (0, 0.2), (0, -0.2), (0.36, 0.2), (0.36, -0.2)]
PULSE = [(0, -0.2), (0.1, -0.2), (0.1, 0.2), (0.22, 0.2), (0.22, -0.2), (0.34, -0.2)]
PULSES = [(start + x, y) for start in (-0.36, 0.04) for x, y in PULSE]


def _plant(sheet: Sheet, limiter: Node, x: float, time: str) -> Node:
    """Lead the limiter's output to the disturbed plant beyond `x`. Return the branch point of y."""
    entry, y = sheet.sum(x + 2, 0), sheet.dot(x + 4.3, 0)
    sheet.wire(limiter, entry, sheet.block(x + 3.3, 0, "plant", 1.2, fill=PLANT), (y.x + 0.5, 0))
    sheet.wire((entry.x, 1.2), entry)
    sheet.text(x + 0.76, ABOVE, f"${U_LIM}({time})$")
    sheet.text(entry.x, 1.55, f"$d({time})$")
    sheet.text(y.x + 0.2, ABOVE, f"$y({time})$")
    return y


def _limited_plant(sheet: Sheet, source: Node, x: float, time: str) -> tuple[Node, Node]:
    """Lead `source` to a limiter at `x` and the plant. Return the branch points of u_lim and y."""
    limiter = sheet.limiter(x, 0)
    sheet.wire(source, limiter)
    sheet.text(x - 1.08, ABOVE, f"$u({time})$")
    return sheet.dot(x + 1.3, 0), _plant(sheet, limiter, x + limiter.width / 2, time)


def _feed_y_and_r(sheet: Sheet, y: Node, target: Node, gain: Node, law: Node, time: str) -> None:
    """Lead y round the bottom to `target`, and r through its gain into the control law."""
    sheet.wire(y, (y.x, RETURN), (1.2, RETURN), (1.2, 0), target)
    sheet.text(1.8, ABOVE, f"$y({time})$")
    sheet.wire((0, gain.y), gain, (law.x, gain.y), law)
    sheet.text(0.15, gain.y + ABOVE, f"$r({time})$")


def _feed_error(sheet: Sheet, y: Node, target: Node, time: str, twin: int, changes: str) -> None:
    """Lead e = r - y to `target`, and say what has changed from the output-based figure."""
    error = sheet.sum(1.2, 0, ACCENT)
    sheet.wire(y, (y.x, RETURN), (error.x, RETURN), error, sign="-")
    sheet.wire((0, 0), error, target, colour=ACCENT)
    sheet.text(0.15, ABOVE, f"$r({time})$", colour=ACCENT)
    sheet.text(1.8, ABOVE, f"$e({time})$", colour=ACCENT)
    sheet.note(error.x, RETURN - 0.5, f"Changes from Fig. {twin}: {changes}.", "left", ACCENT)


def _continuous_observer(sheet: Sheet, u_lim: Node, x_hat: Node, gains: Node, **u: Any) -> Node:
    """Draw (2) or (35), and return its input. `u` has the sign and colour of u_lim's term."""
    innovation, total = sheet.sum(3.05, 0), sheet.sum(5.4, 0)
    l, integrator = sheet.block(4.1, 0, r"$\boldsymbol{l}$", 0.7), sheet.block(6.5, 0, width=0.8)
    sheet.text(integrator.x, 0, r"$\int$", size=11)
    a = sheet.block(6.5, 1.3, r"$\boldsymbol{A}$", 0.8)
    b = sheet.block(6.5, -1.4, r"$\boldsymbol{b}$", 0.8)
    c = sheet.block(4.1, 2.1, r"$\boldsymbol{c}^\mathrm{T}$")
    sheet.wire(innovation, l)
    sheet.wire(l, total, integrator, gains, vector=True)
    sheet.wire(x_hat, (x_hat.x, c.y), c, vector=True)
    sheet.wire(c, (innovation.x, c.y), innovation, sign="-")
    sheet.wire(sheet.dot(x_hat.x, a.y, vector=True), a, (total.x, a.y), total, vector=True)
    sheet.wire(u_lim, (u_lim.x, b.y), b)
    sheet.wire(b, (total.x, b.y), total, vector=True, **u)
    return innovation


def _discrete_observer(sheet: Sheet, u_lim: Node, x_hat: Node, gains: Node, **u: Any) -> Node:
    """Draw (9) or (37) likewise."""
    l, total = sheet.block(2.85, 0, r"$\boldsymbol{l}$", 0.7), sheet.sum(4.2, 0)
    a = sheet.block(total.x, 1.4, r"$\boldsymbol{A}_\mathrm{ESO}$", 1.25)
    b = sheet.block(total.x, -1.4, r"$\boldsymbol{b}_\mathrm{ESO}$", 1.25)
    sheet.wire(l, total, gains, vector=True)
    sheet.wire(x_hat, sheet.block(x_hat.x, a.y, "$z^{-1}$"), a, total, vector=True)
    sheet.wire(u_lim, (u_lim.x, b.y), sheet.block(x_hat.x, b.y, "$z^{-1}$"), b)
    sheet.wire(b, total, vector=True, **u)
    sheet.text(5.9, a.y + ABOVE, r"$\hat{\boldsymbol{x}}(k{-}1)$")
    sheet.text(5.9, b.y + ABOVE, f"${U_LIM}(k{{-}}1)$")
    return l


def state_space(sheet: Sheet, discrete: bool, error_based: bool) -> None:
    """Draw Fig. 1, 2, 8 or 9."""
    time, top = ("k", 2.7) if discrete else ("t", 3.2)
    observer = _discrete_observer if discrete else _continuous_observer
    sheet.region((2.3, -2.1), (8.1, top), "extended state observer")
    x_hat = sheet.dot(7.5, 0, vector=True)
    sheet.text(x_hat.x, -0.45, rf"$\hat{{\boldsymbol{{x}}}}({time})$")
    gains = sheet.block(9.05, 0, r"$(\boldsymbol{k}^\mathrm{T}\ \ 1)$", 1.45)
    inverse = sheet.block(11.7, 0, "$1/b_0$", 1.05)
    u_lim, y = _limited_plant(sheet, inverse, 13.8, time)
    if error_based:
        entry = observer(sheet, u_lim, x_hat, gains, sign="-", colour=ACCENT)
        sheet.wire(gains, inverse, colour=ACCENT)
        sheet.note(10.45, ABOVE, "$+$, was $-$", colour=ACCENT)
        changes = "the observer is fed the error, two signs flip, and the reference gain is gone"
        _feed_error(sheet, y, entry, time, 2 if discrete else 1, changes)
    else:
        entry, law = observer(sheet, u_lim, x_hat, gains), sheet.sum(10.55, 0)
        sheet.wire(gains, law, sign="-")
        sheet.wire(law, inverse)
        _feed_y_and_r(sheet, y, entry, sheet.block(gains.x, top + 0.4, "$k_1$"), law, time)


def transfer_function(sheet: Sheet, error_based: bool) -> None:
    """Draw Fig. 6 or 10."""
    sheet.region((5.0, -2.0), (12.3, 1.6), "feedback controller")
    sheet.text(7.95, 1.29, r"$C_\mathrm{FB}(z)$", "left", size=11.5)
    increment = sheet.block(6.3, 0, r"$\Delta C_\mathrm{FB}(z)$", 1.9)
    total, clamp = sheet.sum(8.2, 0), sheet.limiter(10.4, 0, "clamp")
    delay, held = sheet.block(clamp.x, -1.15, "$z^{-1}$"), sheet.dot(11.7, 0)
    sheet.wire(increment, total, clamp)
    sheet.wire(held, (held.x, delay.y), delay, (total.x, delay.y), total)
    sheet.text(9.1, ABOVE, "$u(k)$")
    sheet.note(8.8, -1.5, "accumulator")
    y = _plant(sheet, clamp, 12.4, "k")
    if error_based:
        _feed_error(sheet, y, increment, "k", 6, "the prefilter is gone")
    else:
        prefilter, error = sheet.block(2.0, 0, r"$C_\mathrm{PF}(z)$", 1.6), sheet.sum(3.9, 0)
        sheet.wire((0, 0), prefilter, error, increment)
        sheet.wire(y, (y.x, RETURN), (error.x, RETURN), error, sign="-")
        sheet.text(0.15, ABOVE, "$r(k)$")
        sheet.note(prefilter.x, 0.72, "prefilter")


def dual_feedback(sheet: Sheet, error_based: bool) -> None:
    """Draw Fig. 7 or 11."""
    c_y = sheet.block(4.4, 0, r"$C_\mathrm{FBy}(z)$", 1.9, fill=CONTROLLER)
    c_u = sheet.block(9.55, -1.4, r"$C_\mathrm{FBu}(z)$", 1.9, fill=CONTROLLER)
    total = sheet.sum(7.2, 0)
    u_lim, y = _limited_plant(sheet, total, 10.6, "k")
    sheet.wire(u_lim, (u_lim.x, c_u.y), c_u, (total.x, c_u.y), total)
    if error_based:
        sheet.wire(c_y, total, colour=ACCENT)
        changes = "the error replaces the output, one sign flips, and the reference gain is gone"
        _feed_error(sheet, y, c_y, "k", 7, changes)
    else:
        sheet.wire(c_y, total, sign="-")
        _feed_y_and_r(sheet, y, c_y, sheet.block(c_y.x, 1.4, "$k_1/b_0$", 1.3), total, "k")


def _bus(sheet: Sheet, source: Node, height: float, gains: list[Node]) -> None:
    """Feed a row of gains from one line, which ends at the last of them."""
    *taps, last = gains
    corner = [] if source.y == height else [(source.x, height)]
    sheet.wire(source, *corner, (last.x, height), last)
    for gain in taps:
        sheet.wire(sheet.dot(gain.x, height), gain)


def _delay_chain(sheet: Sheet, order: int) -> tuple[Node, list[Node], list[Node], list[Node]]:
    """Draw the delays from s_(n+1) to s_1. Return the sum that gives v, and the α, β and γ."""
    alphas, betas, gammas = [], [], []

    def gain(x: float, y: float, symbol: str, index: int) -> Node:
        return sheet.block(x, y, rf"$\{symbol}_{index}$", 0.8, 0.75)

    delays: list[Node] = []
    for stage, i in enumerate(range(order + 1, 0, -1)):
        x = 0.6 + stage * STAGE
        total, delay = sheet.sum(x + 1.2, 0), sheet.block(x + 2.4, 0, "$z^{-1}$", fill=CONTROLLER)
        sheet.text(delay.x + 0.78, 0.32, f"$s_{i}$")
        gammas.append(gain(x, -GAINS, "gamma", i - 1))
        alphas.append(gain(total.x, -GAINS, "alpha", i))
        sheet.wire(alphas[-1], total, sign="-")
        if delays:
            first = sheet.sum(x, 0)
            betas.append(gain(total.x, GAINS, "beta", i))
            sheet.wire(delays[-1], first, total, delay)
            sheet.wire(gammas[-1], first)
            sheet.wire(betas[-1], total)
        else:
            sheet.wire(gammas[-1], (x, 0), total, delay)
        delays.append(delay)
    total = sheet.sum(x + STAGE, 0)
    betas.append(gain(total.x, GAINS, "beta", 0))
    sheet.wire(delays[-1], total)
    sheet.wire(betas[-1], total)
    return total, alphas, betas, gammas


def direct_form(sheet: Sheet, order: int, error_based: bool) -> None:
    """Draw one panel of Fig. 12.

    β acts on -y or e and γ on u_lim, as (32), (33) and (42) demand; (43) prints them swapped.
    """
    total, alphas, betas, gammas = _delay_chain(sheet, order)
    x = total.x
    limiter = sheet.limiter(x + 3.4, 0)
    sheet.wire(limiter, (x + 5.5, 0))
    sheet.text(x + 1.07, -GAINS, "$v$")
    sheet.text(x + 2.4, -0.35, "$u$")
    sheet.text(x + 4.9, ABOVE, f"${U_LIM}$")
    if error_based:
        source = sheet.sum(2.4, M_BUS, ACCENT)
        sheet.wire((0.6, M_BUS), source, colour=ACCENT)
        sheet.wire((0.6, GAINS), (source.x, GAINS), source, sign="-", colour=ACCENT)
        sheet.text(0.3, M_BUS, "$r$", colour=ACCENT)
        sheet.text(0.3, GAINS, "$y$", colour=ACCENT)
        sheet.text(3.9, M_BUS + 0.32, "$e$", colour=ACCENT)
        sheet.wire(total, limiter)
    else:
        source, law = sheet.block(2.4, M_BUS, "$-1$", 0.8, 0.75), sheet.sum(x + 1.8, 0)
        sheet.wire((0.6, M_BUS), source)
        sheet.wire((law.x, M_BUS + 0.1), sheet.block(law.x, GAINS, "$k_1/b_0$", 1.3, 0.75), law)
        sheet.text(law.x, M_BUS + 0.4, "$r$")
        sheet.text(0.3, M_BUS, "$y$")
        sheet.text(3.9, M_BUS + 0.32, "$-y$")
        sheet.wire(total, law, limiter)
    _bus(sheet, sheet.dot(x + 0.8, 0), V_BUS, alphas[::-1])
    _bus(sheet, source, M_BUS, betas)
    _bus(sheet, sheet.dot(x + 4.5, 0), U_BUS, gammas[::-1])


def direct_forms(sheet: Sheet, parts: str) -> None:
    """Draw the panels of Fig. 12 named by the letters a to d, one below the other."""
    for row, part in enumerate(parts):
        order, error_based = (1 if part in "ac" else 2), part in "cd"
        sheet.new_panel((0, -row * PANEL))
        base, ordinal = "error" if error_based else "output", "first" if order == 1 else "second"
        sheet.text(0.1, 3.15, f"({part}) {base}-based, {ordinal} order", "left", size=WORDS)
        direct_form(sheet, order, error_based)


def _circuit(sheet: Sheet, columns: list[float], position: str = "") -> None:
    """Draw the circuit with its ammeter, or with the current's path in a switch's `position`."""
    supply, diode, sensor, capacitor, resistor, load = columns
    feeding = ACCENT if position == "closed" else INK
    coasting = ACCENT if position == "open" else INK
    output = ACCENT if position else INK
    sheet.part(elements.SourceV(), (supply, GROUND), (supply, RAIL), feeding)
    switch = elements.Line() if position == "closed" else elements.Switch()
    sheet.part(switch, (supply, RAIL), (diode, RAIL), feeding)
    sheet.part(elements.Diode(), (diode, GROUND), (diode, RAIL), coasting)
    sheet.part(elements.Inductor(), (diode, RAIL), (sensor, RAIL), output)
    lead = elements.Line() if position else elements.MeterA()
    sheet.part(lead, (sensor, RAIL), (capacitor, RAIL), output)
    sheet.part(elements.Capacitor(), (capacitor, RAIL), (capacitor, GROUND), output)
    sheet.part(elements.ResistorIEC(), (resistor, RAIL), (resistor, GROUND), output)
    sheet.part(elements.SourceI(), (load, RAIL), (load, GROUND), output)
    sheet.part(elements.Line(), (supply, GROUND), (diode, GROUND), feeding)
    sheet.part(elements.Line(), (diode, GROUND), (capacitor, GROUND), output)
    for height in RAIL, GROUND:
        sheet.part(elements.Line(), (capacitor, height), (resistor, height), output)
        sheet.part(elements.Line(), (resistor, height), (load, height), output)
        for x in diode, capacitor, resistor:
            sheet.dot(x, height)
    sheet.note(supply - 1.1, MIDDLE - 0.3, "24 V")
    sheet.note((supply + diode) / 2, RAIL - 0.45, "switch")
    sheet.text((diode + sensor) / 2, RAIL - 0.4, "$L$")


def switch_positions(sheet: Sheet) -> None:
    """Draw the circuit of Fig. 13 alone, with the switch closed and with it open."""
    cases = [(0, "closed", "rises", r"V_\mathrm{in} - v"), (9.6, "open", "falls", "-v")]
    for left, position, trend, voltage in cases:
        sheet.new_panel((left, 0))
        name = f"switch {position}: the current {trend}"
        sheet.region((0, GROUND - 0.5), (9.3, RAIL + 1.6), name, PLANT)
        _circuit(sheet, [1.6, 3.4, 5.2, 6.1, 7.35, 8.55], position)
        if position == "closed":  # its contacts
            sheet.dot(2.1, RAIL)
            sheet.dot(2.9, RAIL)
        sheet.wire((5.5, RAIL), (5.8, RAIL), colour=ACCENT)
        sheet.text(5.6, RAIL - 0.45, "$i_L$", colour=ACCENT)
        sheet.text(4.3, RAIL + 0.6, f"sees ${voltage}$", size=WORDS)
        sheet.text(6.7, RAIL + 0.35, "$v$")
        sheet.text(0.5, MIDDLE + 0.22, r"$V_\mathrm{in}$")
        sheet.text(5.5, MIDDLE - 0.1, "$C$")
        sheet.text(6.9, MIDDLE - 0.1, "$R$")
        sheet.note(3.8, MIDDLE - 0.3, "diode", "left")
        sheet.note(8.55, RAIL + 0.3, "load")


def _PowerStage(sheet: Sheet) -> Node:
    """Draw the circuit with the values of Sect. 7. Return the point where v_out is measured."""
    sheet.region((-0.2, GROUND - 0.8), (17.6, -7.4), "buck converter", PLANT)
    _circuit(sheet, [2.0, 5.7, 8.8, 11.0, 13.2, 15.6])
    sheet.drawing.add(elements.Ground().at((8.3, GROUND)).theta(0).scale(0.8))
    sheet.dot(8.3, GROUND)
    for x, symbol, value in (11.95, "C", "100 µF"), (14.1, "R", "100 Ω"):
        sheet.text(x, MIDDLE + 0.22, f"${symbol}$")
        sheet.note(x, MIDDLE - 0.3, value)
    sheet.text(0.75, MIDDLE + 0.22, r"$V_\mathrm{Input}$")
    sheet.text(16.9, MIDDLE, r"$i_\mathrm{load}$")
    sheet.text(16.5, RAIL + 0.4, r"$v_\mathrm{out}$")
    sheet.note(7.25, RAIL - 0.9, "33 µH")
    sheet.note(6.15, MIDDLE - 0.6, "diode (the kit's choice)", "left")
    return sheet.dot(15.6, RAIL)


def _voltage_controller(sheet: Sheet, v_out: Node) -> Node:
    """Draw the set-point filter and (42). Return the branch point of u_lim."""
    sheet.region((4.0, -2.5), (16.2, 1.6), "error-based dual-feedback ADRC", indent=1.3)
    low_pass, error = sheet.block(2.3, 0, "low-pass", 2.0), sheet.sum(4.9, 0)
    c_y, total = sheet.block(7.45, 0, r"$C_\mathrm{FBy}(z)$", 1.9), sheet.sum(9.3, 0)
    rate, magnitude = sheet.limiter(11.2, 0, "rate", SLEW), sheet.limiter(13.3, 0, "magnitude")
    c_u, u_lim = sheet.block(12.25, -1.75, r"$C_\mathrm{FBu}(z)$", 1.9), sheet.dot(15.5, -1.75)
    sampler = sheet.block(14.9, 2.4, "sampler", 1.9)
    sheet.wire((0, 0), low_pass, error, c_y, total, rate, magnitude)
    sheet.wire(magnitude, (u_lim.x, 0), u_lim, c_u, (total.x, c_u.y), total)
    sheet.wire(v_out, (17.1, RAIL), (17.1, sampler.y), sampler)
    sheet.wire(sampler, (error.x, sampler.y), error, sign="-")
    sheet.note(low_pass.x, 0.72, "set-point filter")
    for block, value in (low_pass, "750 µs"), (rate, "±20 A/ms"), (magnitude, "0 to 6 A"):
        sheet.note(block.x, -0.72, value)
    for x, name in (0.3, "r"), (5.95, "e"), (10.05, "u"), (14.8, U_LIM):
        sheet.text(x, ABOVE, f"${name}(k)$")
    sheet.text(9.2, sampler.y + ABOVE, "$y(k)$")
    return u_lim


def converter(sheet: Sheet) -> None:
    """Draw Fig. 13. The clock sets the latch, and i_L resets it on reaching u_lim less the ramp."""
    u_lim = _voltage_controller(sheet, _PowerStage(sheet))
    sheet.region((2.6, -7.0), (16.2, -3.0), "peak-current modulator", "#f2f2f2")
    threshold, ramp = sheet.sum(11.7, -4.9), sheet.icon(11.7, -6.25, SAWTOOTH)
    sheet.wire(u_lim, (u_lim.x, threshold.y), threshold, (9.2, threshold.y))
    sheet.wire(ramp, threshold, sign="-")
    sheet.note(u_lim.x - 0.2, threshold.y + 0.35, "peak-current command", "right")
    sheet.note(12.45, ramp.y + 0.2, "slope compensation", "left")
    sheet.note(12.45, ramp.y - 0.2, "2 A per cycle", "left")

    sheet.wire((SENSOR, RAIL + 0.5), (SENSOR, -5.8), (9.2, -5.8))
    sheet.text(SENSOR + 0.35, RAIL + 0.85, "$i_L$")
    sheet.note(SENSOR, RAIL - 0.75, "sensor")

    sheet.polygon([(9.2, -4.45), (9.2, -6.25), (7.5, -5.35)])
    sheet.text(8.93, -4.98, "$-$", size=WORDS)
    sheet.text(8.93, -5.72, "$+$", size=WORDS)
    sheet.note(8.2, -6.55, "comparator")

    latch, clock = sheet.block(5.4, -4.75, width=1.4, height=2.1), sheet.icon(7.3, -4.15, PULSES)
    for source, pin in (clock, "close"), (Node(7.5, -5.35), "open"):
        sheet.wire(source, (6.1, source.y))
        sheet.note(5.95, source.y, pin, "right")
    sheet.wire(latch, (SWITCH, latch.y), (SWITCH, RAIL + 0.42))
    sheet.note(latch.x, -6.1, "latch")
    sheet.note(8.0, clock.y + 0.1, "clock, 50 kHz", "left")
