"""The buck converter as an ngspice netlist, driven by given current commands.

ngspice finds the switching instants itself, from its own inductor current. Nothing of the
kit's solution enters the netlist.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

EDGE = 1e-4  # rise time of every source, in switching periods


def _staircase(values, period):
    """Return a source that holds each value for a cycle, and moves just before the clock."""
    points = [f"+ 0 {values[0]:.12g}"]
    for k in np.flatnonzero(np.diff(values)) + 1:
        before, after = (k - EDGE) * period, k * period
        points.append(f"+ {before:.12g} {values[k - 1]:.12g} {after:.12g} {values[k]:.12g}")
    return "\n".join(["PWL(", *points, "+ )"])


def netlist(converter, commands, loads, steps_per_cycle=20):
    """Return the circuit, with one peak-current command and one sink current per cycle."""
    period = 1 / converter.f_switch
    edge = EDGE * period
    if converter.synchronous:
        rectifier = "Slow node 0 0 latch lowside ON"
    else:
        rectifier = "Alow 0 node ideal\nAbody node in ideal"
    return f"""Peak-current-mode buck converter
Vin in 0 {converter.v_in}
Shigh in node latch 0 highside OFF
{rectifier}
Vsense node coil 0
L1 coil out {converter.inductance} IC=0
C1 out 0 {converter.capacitance} IC=0
R1 out 0 {converter.resistance}
Iload out 0 {_staircase(loads, period)}
Vcommand command 0 {_staircase(commands, period)}
Vramp ramp 0 PULSE(0 {converter.ramp * (1 - 3 * EDGE)} 0 {period - 3 * edge} {edge} {edge} {period})
Vclock clock 0 PULSE(0 1 0 {edge} {edge} {edge} {period})
* The switches' hysteresis is the latch: only the clock lifts their control above 2000,
* and it falls below 0 when the current reaches the command less the ramp.
Bmargin margin 0 V=V(command)-V(ramp)-I(Vsense)
Blatch latch 0 V=min(100*V(margin),1000)+V(clock)*min(max(1e6*V(margin),0),4000)
.model highside SW(VT=1000 VH=1000 RON=1e-5 ROFF=1e7)
.model lowside SW(VT=-1000 VH=1000 RON=1e-5 ROFF=1e7)
.model ideal sidiode(RON=1e-5 ROFF=1e7 VFWD=0 VREV=1e6)
.options METHOD=GEAR
.save V(out) I(Vsense)
.tran {period / steps_per_cycle} {len(commands) * period} 0 {period / steps_per_cycle} UIC
.end
"""


def run(converter, commands, loads, steps_per_cycle=20, program="ngspice"):
    """Return time, inductor current and output voltage at each of ngspice's own steps."""
    with tempfile.TemporaryDirectory() as folder:
        text = netlist(converter, commands, loads, steps_per_cycle)
        Path(folder, "buck.cir").write_text(text, encoding="ascii")
        command = [program, "-n", "-b", "-r", "buck.raw", "buck.cir"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
        if done.returncode:
            raise RuntimeError(f"ngspice failed:\n{done.stdout}\n{done.stderr}")
        _, data = Path(folder, "buck.raw").read_bytes().split(b"Binary:\n", 1)
    time, v_out, i_l = np.frombuffer(data).reshape(-1, 3).T
    if time[-1] * converter.f_switch < len(commands) - EDGE:
        raise RuntimeError(f"ngspice stopped at {time[-1]:g} s:\n{done.stderr}")
    return time, i_l, v_out
