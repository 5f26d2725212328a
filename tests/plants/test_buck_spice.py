"""The converter against ngspice, which is given the same commands and nothing else."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import adrc_kit as adrc

run_spice = runpy.run_path(str(Path(__file__).with_name("spice.py")))["run"]


def load(t):
    return 0.0 if t < 4e-3 else 3.4 if 10e-3 <= t < 12e-3 else 2.0


def closed_loop(converter, t_end):
    design = adrc.Design(order=1, b0=1e4, w_cl=4000, k_eso=5, dt=20e-6)
    controller = adrc.DualFeedbackADRC(design, limiter=adrc.Limiter(0, 6, 20e3))
    scene = {"reference": lambda t: 10 if t < 6e-3 else 12, "noise": 0.02, "delay": 1}
    return adrc.simulate(converter, controller, t_end, **scene)


def gaps(converter, run, program):
    """Return the gap in voltage as a share of the voltage there (1 V at least), and in A."""
    time, i_l, v_out = run_spice(converter, run.i_command, run.i_load, program=program("ngspice"))
    ours = run.waveform()
    voltage = (np.interp(ours.time, time, v_out) - ours.v_out) / np.maximum(ours.v_out, 1)
    return np.abs(voltage).max(), np.abs(np.interp(ours.time, time, i_l) - ours.i_l).max()


@pytest.mark.parametrize("synchronous", [False, True])
def test_start_up_load_step_and_overload_agree_within_one_per_cent(synchronous, program):
    converter = adrc.BuckConverter(load=load, synchronous=synchronous)
    run = closed_loop(converter, 16e-3)
    assert run.i_command.max() == 6 and run.y[599] < 10  # the overload does saturate it
    assert (run.i_l.min() < -1) == synchronous
    voltage, current = gaps(converter, run, program)
    assert voltage < 0.01
    assert current < 0.06  # 1 % of the largest command


@pytest.mark.parametrize("change", [{"ramp": 1.8}, {"synchronous": True}, {"capacitance": 105e-6}])
def test_the_comparison_notices_another_circuit(change, program):
    converter = adrc.BuckConverter()
    voltage, _ = gaps(replace(converter, **change), closed_loop(converter, 1e-3), program)
    assert voltage > 0.01
