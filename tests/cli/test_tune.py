"""`adrc-kit tune`, from a file to a header that holds a plant which nobody here wrote."""

import ctypes
import json
import random
import re
import subprocess
from html import unescape
from pathlib import Path

import control as ct
import numpy as np
import pytest
from tclab import TCLabModel

import adrc_kit as adrc
from adrc_kit.analysis import margins
from adrc_kit.tuning import identify, read_log, tune
from tests.tuning.generated import HEATER, as_csv, heater_test

pytestmark = pytest.mark.slow


@pytest.fixture
def log(tmp_path):
    (tmp_path / "heater.csv").write_text(as_csv(*heater_test()), "utf-8")
    return tmp_path / "heater.csv"


def compiled(program, header):
    source, library = header.with_name("loop.c"), header.with_name("loop.so")
    source.write_text(
        f'#include "{header.name}"\nstatic adrc_state s;\n'
        "void reset(float y, float u) { adrc_reset(&s, y, u); }\n"
        "float step(float r, float y) { return adrc_step(&s, r, y); }\n"
    )
    flags = "-std=c99", "-Wall", "-Werror", "-shared", "-fPIC"
    subprocess.run([program("gcc"), *flags, source, "-o", library], check=True)
    loop = ctypes.CDLL(str(library))
    loop.reset.argtypes = loop.step.argtypes = ctypes.c_float, ctypes.c_float
    loop.step.restype = ctypes.c_float
    return loop


def on_tclab(control, seconds):
    """Return time, input and output of tclab's simulated heater board."""
    board, rows = TCLabModel(synced=False), []
    for t in range(seconds):
        board.update(t)
        y = board.T1
        board.Q2(100 * (t > 900))  # the second heater is a load
        rows.append((t, board.Q1(control(t, y)), y))
    return np.transpose(rows)


def test_from_tclab_s_step_to_its_closed_loop(cli, program, tmp_path, capsys):
    random.seed(1)
    (tmp_path / "step.csv").write_text(as_csv(*on_tclab(lambda t, y: 50 * (t >= 30), 900)), "utf-8")
    capsys.readouterr()
    flags = "--low", 0, "--high", 100, "--json", "--out", tmp_path
    status, out, messages = cli("tune", tmp_path / "step.csv", *flags)
    assert (status, messages) == (0, "")
    assert json.loads(out)["model"]["fit"] > 98
    loop = compiled(program, tmp_path / "adrc.h")
    loop.reset(21, 0)
    time, u, y = on_tclab(lambda t, y: loop.step(50, y), 1800)
    assert y.max() < 50 + 0.1 * 29
    assert np.abs(y[time > 400] - 50).max() < 1.5
    assert np.abs(y[time > 1500].mean() - 50) < 0.1
    assert u[time > 1500].std() < 4


def test_what_it_prints_and_writes(cli, log, tmp_path):
    out = tmp_path / "new" / "folder"
    status, text, messages = cli("tune", log, "--low", 0, "--high", 100, "--out", out)
    assert (status, messages) == (0, "")
    for part in "heater (%)", "one lag", "fit ", "w_cl =", "phase", "overshoots", "settles":
        assert part in text
    found = json.loads((out / "tuning.json").read_text())
    assert (found["format"], found["log"]["rows"], found["warnings"]) == (1, 451, [])
    model = found["model"]
    assert [*model["num"], *model["den"], model["dead_time"], model["y0"]] == pytest.approx(
        [0.7, 150, 1, 20, 21], rel=0.01
    )
    controller = adrc.StateSpaceADRC(adrc.Design(**found["design"]), limiter=adrc.Limiter(0, 100))
    assert (out / "adrc.h").read_text().endswith(adrc.to_c(controller))
    page = (out / "report.html").read_text("utf-8")
    assert [source[:14] for source in re.findall(r'(?:src|href)="(.*?)"', page)] == [
        "data:image/png"
    ] * 2
    top = page[: page.index("<h2>")]
    for part in "<b>adrc.h</b>", "<b>2 s</b>", "at least 0, at most 100", "How far to trust it":
        assert part in top
    assert (out / "adrc.h").read_text() in unescape(page)
    assert "tune 00000000" not in page
    assert found["limits"] == {"low": 0, "high": 100, "fall": None, "rise": None}
    predicted = found["predicted"]
    assert predicted["peak_sensitivity"] < predicted["worst_sensitivity"] <= 1.8
    assert f"b0 is {found['design']['b0'] / (model['num'][0] / model['den'][0]):.3g} times" in page

    # The PI's gains, built into a controller here, must do what the report says of them.
    z = ct.tf([1, 0], 1, 2)
    pi = found["pi"]["kp"] + found["pi"]["ki"] * 2 * z / (z - 1)
    assert 1.4 < margins(HEATER, pi, dead_time=20).peak_sensitivity < 1.6
    assert found["pi"]["peak_sensitivity"] == pytest.approx(1.6, abs=0.01)
    noise_gain = margins(HEATER, pi, dead_time=20).noise_gain
    assert found["pi"]["noise_gain"] == pytest.approx(noise_gain, rel=0.02)
    load = ct.feedback(ct.c2d(HEATER, 2), pi / z**10)
    iae = 2 * np.abs(ct.step_response(load, 6000).outputs).sum()
    assert iae / predicted["load_iae"] == pytest.approx(found["pi"]["iae_ratio"], rel=0.03)
    assert found["pid"]["iae_ratio"] < found["pi"]["iae_ratio"]

    result = tune(identify(read_log(log)), limiter=adrc.Limiter(0, 100))
    assert result.header() == (out / "adrc.h").read_text()


def test_the_readme_s_example_log_works_and_says_that_it_is_generated(cli):
    example = Path(__file__).parents[2] / "heater.csv"
    assert example.read_text("utf-8").startswith("# Generated")
    status, text, messages = cli("tune", example, "--low", 0, "--high", 100)
    assert (status, messages) == (0, "")
    assert "w_cl =" in text


def test_several_logs_give_one_tuning_and_a_table_of_fits(cli, log, tmp_path):
    time, u, y = heater_test()
    (tmp_path / "hot.csv").write_text(as_csv(time, u, 2 * y), "utf-8")
    status, text, _ = cli("tune", log, tmp_path / "hot.csv", "--out", tmp_path)
    assert status == 0
    assert re.search(r"model 1 +99\.\d +50\.\d\n +model 2 +-?0\.\d +99\.\d", text)
    found = json.loads((tmp_path / "tuning.json").read_text())
    assert [each["log"]["file"] for each in found["others"]] == ["hot.csv"]
    assert margins(2 * HEATER, adrc.Design(**found["design"]), dead_time=20).peak_sensitivity < 1.6
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.search(r"model 1</th><td>99\.\d %</td><td>50\.\d %.*\n.*model 2</th>", page)
    assert "<b>none</b>. If the actuator has any" in page


def test_a_refused_log_writes_nothing_unless_forced_and_then_marks_all(cli, log, tmp_path):
    time, u, y = heater_test()
    log.write_text(as_csv(time[:50], u[:50], y[:50]), "utf-8")
    out = tmp_path / "out"
    status, _, messages = cli("tune", log, "--out", out)
    assert (status, messages.count("\n"), out.exists()) == (2, 1, False)
    assert re.search("too soon.*Record for longer.*--force$", messages)
    status, text, messages = cli("tune", log, "--out", out, "--force")
    assert status == 0
    for written in text, messages, *(path.read_text("utf-8") for path in out.iterdir()):
        assert "forced" in written.lower()
    assert json.loads((out / "tuning.json").read_text())["forced"] is True


def test_a_log_in_counts_gives_integer_code(cli, log, tmp_path):
    time, u, y = heater_test()
    log.write_text(as_csv(time, 10 * u, np.round(16 * y)), "utf-8")
    flags = "--low", 0, "--high", 1000, "--out", tmp_path
    assert cli("tune", log, *flags)[0] == 0
    assert "design fits, so add --dtype int16" in (tmp_path / "report.html").read_text("utf-8")
    assert cli("tune", log, *flags, "--dtype", "int16")[0] == 0
    design = adrc.Design(**json.loads((tmp_path / "tuning.json").read_text())["design"])
    code = adrc.to_c(adrc.ScaledADRC(design, limiter=adrc.Limiter(0, 1000)), dtype="int16")
    assert (tmp_path / "adrc.h").read_text().endswith(code)


def test_it_replaces_only_its_own_unedited_files(cli, log, tmp_path):
    assert cli("tune", log, "--out", tmp_path, "--name", "first")[0] == 0
    first = (tmp_path / "first.h").read_bytes()
    (tmp_path / "mine.h").write_text("mine")
    status, _, messages = cli("tune", log, "--out", tmp_path, "--max-sensitivity", 1.3)
    assert (status, "Renamed" in messages) == (0, True)
    assert {path.name for path in tmp_path.glob("*.h")} == {"adrc.h", "mine.h"}
    assert (tmp_path / "first.h.1").read_bytes() == first
    for name in "adrc.h", "report.html", "tuning.json":
        before = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(before + b"mine")
        status, _, messages = cli("tune", log, "--out", tmp_path)
        assert (status, (tmp_path / name).read_bytes()) == (2, before + b"mine")
        assert f"would overwrite {tmp_path / name}" in messages
        (tmp_path / name).write_bytes(before)


def test_names_stay_text(cli, program, tmp_path):
    file = tmp_path / "&lt;é {{ 1 }}.csv"
    header = "time,u */ #error ??/,y /* <script>$x^$ 李\\"
    file.write_text(as_csv(*heater_test(), header), "utf-8")
    assert cli("tune", file, "--out", tmp_path)[0] == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script>" not in page
    assert "&amp;lt;é {{ 1 }}.csv" in page
    assert compiled(program, tmp_path / "adrc.h").step(0, 0) == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--output", "colour"], "error: --output must be the name or number"),
        (["--settling-time", 10], "error: --settling-time = 10 cannot be met"),
        (["--max-overshoot", 10], "error: --max-overshoot must be a fraction"),
        (["--dt", 1e-4], "error: --dt = 0.0001 s is far too short"),
        (["--dtype", "int16"], "needs --low and --high"),
        (["--dtype", "int16", "--low", 0, "--high", 100], "--dtype int16 needs a log whose"),
        (["--name", "2fast"], "name must be"),
        (["--low", 5, "--high", 1], "low"),
    ],
)
def test_an_error_is_one_line_and_writes_nothing(cli, log, tmp_path, flags, message):
    status, _, messages = cli("tune", log, "--out", tmp_path / "out", *flags)
    assert (status, messages.count("\n")) == (2, 1)
    assert message in messages
    assert not (tmp_path / "out").exists()
