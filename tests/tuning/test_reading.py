"""One generated log, saved in the ways that people and spreadsheets do."""

import datetime
import io
import itertools
import re
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.signal
from numpy.testing import assert_allclose

from adrc_kit.tuning import AmbiguousLogError, Log, read_log, wording
from adrc_kit.tuning.logs import files
from tests.tuning import loops
from tests.tuning.generated import as_csv, heater_test

TIME, U, Y = heater_test()
CLEAN = as_csv(TIME, U, Y)
HEADER, _, BODY = CLEAN.partition("\n")
NOON, LATE = datetime.datetime(2026, 3, 4, 12, 55), datetime.datetime(2026, 3, 4, 23, 55)


def read(content, **options):
    return read_log(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def same(log, scale=1.0):
    assert_allclose([log.time, log.u, log.y / scale], [TIME, U, Y], atol=1e-5)
    assert log.warnings == ()


def rows(template, header="", start=NOON):
    stamps = (start + datetime.timedelta(0, t) for t in TIME)
    lines = (
        template.format(k=k, t=t, ms=round(1000 * t), u=u, y=y, pa=1000 * y, at=at)
        for k, (t, u, y, at) in enumerate(zip(TIME, U, Y, stamps, strict=True))
    )
    return "\n".join([header, *lines])


def european(text):
    return text.translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize(
    ("delimiter", "mark", "encoding", "end"),
    [
        case
        for case in itertools.product(
            [",", ", ", ";", "\t", "   ", "|"],
            ".,",
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"],
            ["\n", "\r\n", "\r", "\r\r\n"],
        )
        if case[1] not in case[0]
    ][::3],
)
def test_delimiters_marks_encodings_and_line_ends(delimiter, mark, encoding, end):
    log = read(CLEAN.translate({44: delimiter, 46: mark, 10: end}).encode(encoding))
    same(log)
    assert log.names == ("time (s)", "heater (%)", "temperature (°C)")
    assert (log.notes, log.rows) == ((), len(TIME))


LAYOUTS = {
    "title": f"Step test, heater no. 2\n\n{CLEAN}",
    "padded title": f"Step test,,\n,,\n{CLEAN},,\n,,\n",
    "preamble with numbers": f"Channels,2\nRange,100,80\n1,2,3\nDate,2026-03-04\n{CLEAN}",
    "comments": f"# a, b, c\n# {HEADER}\n# starting\n{BODY}# done, 451 rows, ok\n",
    "delimiter hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "units": rows("{ms},{u},{y}", "Time,Power,Temp\nms,%,°C"),
    "no header": BODY,
    "no header, other order": rows("{y},{t},{u}"),
    "no header, with an index": rows("{k},{t},{u},{y}"),
    "unknown names": rows("{y},{u},{t}", "alpha,beta,gamma"),
    "pandas index": rows("{k},{t},{u},{y}", ",time,u,y"),
    "R row names": rows('"{k}" {t} {u} {y}', '"time" "u" "y"'),
    "all quoted": rows('"{t}","{u}","{y}"', '"time, s","u","y"'),
    "quoted decimal commas": rows('"{t}","{u}","{y}"', "t,u,y").replace(".", ","),
    "whole rows quoted": rows('"{t},{u},{y}"', '"t,u,y"'),
    "delimiter at the end": rows("{t};{u};{y};", "t;u;y;"),
    "empty first column": rows(",{t},{u},{y}", ",t,u,y"),
    "text column": rows("{t},OK,{u},{y},heater 1", "t,status,u,y,who"),
    "set-point and constant": rows("{t},{u},{u},{y},24", "t,setpoint,pwm,temp,supply"),
    "German": european(rows("{t};{y};{u}", "Zeit;Temperatur;Stellgröße")),
    "Spanish": rows("{t}\t{y}\t{u}", "Tiempo (s)\tSalida\tEntrada"),
    "T is a temperature": rows("{y},{u},{t}", "T,Q,t"),
    "functions of t": rows("{t},{y},{u}", "t,y(t),u(t)"),
    "units in the cells": rows("{ms} ms;{u}%;{y} °C", "a;b;c"),
    "labels in the cells": rows("millis:{ms},pwm:{u},temp:{y}"),
    "serial monitor": rows("10:00:00.123 -> {t},{u},{y}", "10:00:00.100 -> t,u,y"),
    "labels and spaces": rows(" sec: {t}  pwm: {u}  temp: {y}"),
    "labels with units": rows("Time = {ms} ms heater power = {u}% box temp = {y} °C"),
    "labels and decimal commas": rows("t: {t}; u: {u}; y: {y}").replace(".", ","),
    "labels after a bare time": rows("{t} pwm:{u} temp:{y}"),
    "labels after a date": rows("{at},210 - Recv:  T:{y} /0.00 @:{u} B@:0", "Kp: 2, starting"),
    "a label on each line": rows(">millis:{ms}\n>pwm:{u}\n>temp:{y}"),
    "JSON lines": rows('{{"time": "{at:%Y-%m-%dT%H:%M:%SZ}", "u": {u}, "y": {y}}}'),
    "serial monitor as the clock": rows("{at:%H:%M:%S}.030 -> {u},{y}", "12:54:59.980 -> u,y"),
    "serial monitor and labels": rows("{at:%H:%M:%S}:030 -> pwm:{u} temp:{y}", start=LATE),
    "serial monitor gives the unit": rows("{at:%H:%M:%S}.030 -> {ms},{u},{y}"),
    "serial monitor and an index": rows("{at:%H:%M:%S}.030 -> {k},{u},{y}", "n,u,y"),
    "line breaks in the header": as_csv(TIME / 60, U, Y, '"Time\r\n(min)","Power\n(%)","T\n"'),
    "interval below its name": rows(
        "{k},{u},{y},", "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-4.0e-03,2.00000001e0"
    ),
    "interval beside its name": rows("{k},{u},{y}", "Sample Interval,2000,ms\nsample,u,y"),
    "interval and no time": rows("{u},{y}", "# dt = 2 s\nu,y"),
    "a row for each signal": rows("{t},heater,{u}\n{t},temp,{y}", "time,name,value"),
    "a row for each, no header": rows("{at},heater,{u},%\n{at},temp,{y},°C"),
    "a block for each signal": rows("temp,{y},{at}Z", "entity_id,state,last_changed")
    + f"\nheater,0,{NOON}Z\nheater,50,{NOON + datetime.timedelta(0, 60)}Z",
    "a name spelled another way": rows("{t},pwm,{u}\n{t},temp,{y}").replace("temp", "Temp.", 1),
    "colour codes": rows("\x1b[0;32m{t},{u},{y}\x1b[0m"),
    "a row for each channel": rows("{t},1,{u}\n{t},2,{y}", "time,channel,value"),
    "cut first line": "2,21.5\n" + BODY,
    "repeated header": CLEAN.replace("\n400,", f"\n{HEADER}\n400,"),
    "summary below": CLEAN + "\nMean,46.7,48.2\nMax,50,56\n",
    "padded with zeros": CLEAN + "\0" * 500,
    "full-width digits": CLEAN.replace("21.", "２１．"),
    "exponents": rows("{t:.8E},{u:+.3e},{y:.8e}"),
    "grouped time": rows('"{ms:,}",{u},{y}', "time_ms,u,y"),
    "grouped time, European": european(rows("{ms:,};{u};{y}", "time_ms;u;y")),
    "Unix time in ms": rows("1772628{ms:06},{u},{y}", "timestamp,u,y"),
    "two clocks": rows("{at:%H:%M},{t},{u},{y}", "clock,elapsed (s),u,y"),
    "backwards": "\n".join([HEADER, *BODY.split()[::-1]]),
    "shuffled": "\n".join([HEADER, *np.random.default_rng(0).permutation(BODY.split())]),
    "negative time": as_csv(TIME - 300, U, Y),
    "minutes": as_csv(TIME / 60, U, Y, "t/min,u,y"),
    "hours": as_csv(TIME / 3600, U, Y, "Time [h],u,y"),
    "microseconds": as_csv(TIME * 1e6, U, Y, "Time (µs),u,y"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    same(read(LAYOUTS[name]))


@pytest.mark.parametrize("start", [NOON, LATE])
@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%dT%H:%M:%S+01:00",
        "%d.%m.%Y %H:%M:%S",
        "%d.%m.%y;%H:%M:%S",
        "%H:%M:%S;%Y/%m/%d",
        "%d-%b-%Y %I:%M:%S %p",
        "%b %d, %Y %H:%M:%S",
        "%H:%M:%S",
        "%I:%M:%S %p",
        "%I:%M:%S",
        "%M:%S.0",
    ],
)
def test_dates_and_clocks(form, start):
    same(read(rows(f"{{at:{form}}};{{u}};{{y}}", start=start)))


def test_a_day_that_could_be_a_month():
    template = "{at:%d/%m/%Y %H:%M:%S},{u},{y}"
    same(read(rows(template)))  # within one day it makes no difference
    with pytest.raises(ValueError, match=r"day could be the month.*time_unit=, dmy or mdy"):
        read(rows(template, start=LATE))
    same(read(rows(template, start=LATE), time_unit="dmy"))
    same(read(rows(template, start=LATE.replace(day=12))))  # the 13th is no month


@pytest.mark.parametrize("form", ['"{pa:,.0f}"', '"{pa:,.1f}"'])
def test_groups_of_digits_are_no_decimals(form):
    same(read(rows(f"{{t}};{{u}};{form}", "t;u;y")), 1000)
    same(read(european(rows(f"{{t}};{{u}};{form}", "t;u;y"))), 1000)


def test_three_decimals_are_no_groups():
    same(read(european(rows("{t:.0f};{u:.0f};{y:.3f}", "t;u;y"))))


@pytest.mark.parametrize("clock", ["seconds", "dates", "durations"])
def test_a_workbook(clock):
    book = openpyxl.Workbook()
    book.active.append(["See the other sheet"])
    sheet = book.create_sheet("Data")
    for row in ["Step test"], [], [None, "time", "power", "temperature"]:
        sheet.append(row)
    for t, u, y in zip(TIME.tolist(), U.tolist(), Y.tolist(), strict=True):
        span = datetime.timedelta(0, t)
        sheet.append(
            [None, {"seconds": t, "dates": LATE + span, "durations": span}[clock], u / 100, y]
        )
        sheet.cell(sheet.max_row, 3).number_format = "0%"
    book.save(file := io.BytesIO())
    log = read(file.getvalue())
    same(log)
    assert "'Data'" in log.notes[0]


def test_holes_are_skipped_and_counted():
    lines = CLEAN.split("\n")
    lines[100:104] = ["198,50,", "200,50,NaN", "202,,40", "204,50,ERR"]
    lines[200] = "398,50,51,50,52"
    log = read("\n".join(lines))
    assert len(log.time) == len(TIME) - 4
    assert "skipped 3 rows without an output" in log.notes
    assert "skipped 1 line that did not fit the table" in log.notes


@pytest.mark.parametrize(
    ("content", "flag", "remedy"),
    [
        (rows("{t},{u},{y},{pa}", "t,u,temp,pressure"), "output=", {"output": "temp"}),
        (rows("{t},{u},{y},{pa}"), "output=", {"output": 3}),
        (rows("{t},{y},{u}", "Time,Input,Output"), "input=", {"input": "output", "output": "2"}),
        (rows("{k},{u},{y}", "sample,u,y"), "time_unit=", {"time_unit": 2}),
        (rows("{u},{y}", "u,y"), "time_unit=", {"time_unit": "4/2"}),
        (rows("{at:%M:%S},{u},{y}"), "time_unit=", {"time_unit": "s"}),
        (as_csv(46085 + TIME / 86400, U, Y, "x,u,y"), "time_unit=", None),
        (rows("{t},{y}", "t,temp"), "step=", None),
    ],
    ids=range(8),
)
def test_a_doubt_lists_the_columns_and_names_the_flag(content, flag, remedy):
    with pytest.raises(ValueError, match=f"{flag}.*The columns are: 1"):
        read(content)
    if remedy:
        same(read(content, **remedy))


def test_a_step_that_the_log_does_not_show():
    after = TIME >= 60
    with pytest.warns(UserWarning, match="taken as a step from 0"):
        log = read(as_csv(TIME[after], U[after], Y[after]))
    assert (log.u_before, log.u[0]) == (0, 50)
    log = read(rows("{t},{y}", "t,temp"), step=(10, 60), start=60)
    assert (log.u_before, set(log.u), log.y.tolist()) == (10, {60}, Y[after].tolist())


def test_cutting():
    log = read(as_csv(TIME + 7060, U + 5, Y), start=60, end=500)
    assert (log.duration, log.u_before, log.warnings) == (440, 5, ())
    with pytest.raises(ValueError, match="begin before the step"):
        read(CLEAN, start=100)


def test_milliseconds_that_do_not_say_so_are_warned_of():
    with pytest.warns(UserWarning, match="time_unit="):
        read(rows("{ms},{u},{y}", "time,u,y"))


def test_a_second_input_that_steps_is_warned_of():
    with pytest.warns(UserWarning, match="Q2 steps too"):
        log = read(rows("{t},{u},{u},{y},{pa}", "Time,Q1,Q2,T1,T2"), input="Q1")
    assert log.names[2] == "T1"


def test_inputs_that_cannot_be_read_are_warned_of():
    with pytest.warns(UserWarning, match=r"2 cells of heater \(%\), such as '\(50\)'"):
        read(CLEAN.replace("\n400,50,", "\n400,(50),").replace("\n402,50,", "\n402,50-,"))


def zipped(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table"),
        (HEADER, "no table"),
        ("t: 1, u: 2", "no table"),
        ("Dear reader,\n" * 50, "no table"),
        (CLEAN[:100], "at least 10 rows"),
        (np.random.default_rng(0).bytes(5000), "neither text nor"),
        (zipped("log.csv", CLEAN), "neither text nor"),
        (zipped("xl/workbook.xml", "<"), "damaged"),
        (zipped("xl/workbook.xml", CLEAN)[:-30], "damaged"),
        (rows("{t:.0f},{u:.0f},{y:.2f}", "t,u,y").replace(".", ","), "both the delimiter and"),
    ],
    ids=range(10),
)
def test_what_is_no_log_is_refused_with_the_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content", [b"0,1,2\n" * 1_100_000, zipped("xl/a.xml", b" " * (files.MOST_BYTES + 1))], ids="ab"
)
def test_too_large_a_file_is_refused(content):
    with pytest.raises(ValueError, match="1,000,000 rows and 100 MB"):
        read(content)


def test_a_small_file_takes_little_memory(tmp_path):
    (tmp_path / "log.csv").write_text(CLEAN, "utf-8")
    tracemalloc.start()
    read_log(tmp_path / "log.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < files.MOST_BYTES / 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output": "colour"}, "output must be the name or number"),
        ({"input": 3, "output": 3}, "input and output must be different"),
        ({"time_unit": "weeks"}, "time_unit must be s, ms"),
        ({"time_unit": "1/0"}, "time_unit must be s, ms"),
        ({"step": (1, 1)}, "two different levels"),
        ({"step": (0, 1), "input": 2}, "not both"),
        ({"start": 500, "end": 400}, "at least 10 rows"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(CLEAN, **options)


def test_a_log_from_lists_or_pandas():
    same(Log(TIME.tolist(), U.tolist(), Y.tolist()))
    frame = pd.DataFrame({"when": NOON + pd.to_timedelta(TIME, "s"), "<b>power": U, "y": Y})
    log = Log(frame["when"], frame["<b>power"], frame["y"])
    same(log)
    assert "&lt;b&gt;power" in log._repr_html_()


def test_an_argument_is_named_in_the_callers_terms():
    with pytest.raises(AmbiguousLogError) as python:
        read(rows("{t},{y}", "t,temp"))
    with pytest.raises(AmbiguousLogError) as shell, wording.naming_flags():
        read(rows("{t},{y}", "t,temp"))
    assert python.value.reason.endswith("give the step with step=")
    assert shell.value.reason.endswith("give the step with --step")
    assert (python.value.arguments, python.value.columns) == (("step",), {1: "t", 2: "temp"})


def test_the_setpoint_is_found_or_named():
    assert read(CLEAN).setpoint is None
    assert_allclose(read(rows("{t},{u}1,{u},{y},{y}", "t,SP,pwm,temp,error")).setpoint, U + 0.01)
    assert read(rows("{t},{u},{u},{y}", "t,SP,pwm,temp")).setpoint is None  # a copy of the input
    assert read(rows("{t},{pa},{u},{y}", "t,ref,pwm,temp")).setpoint is None  # a second sensor
    log = read(rows("{t},{u},{u},{y}", "t,wish,pwm,temp"), setpoint="wish", end=100)
    assert_allclose(log.setpoint, U[TIME <= 100])
    on_change = np.where(np.diff(U, prepend=-1) != 0, U, np.nan)
    assert_allclose(Log(TIME[::-1], U[::-1], Y[::-1], setpoint=on_change[::-1]).setpoint, U)


def test_an_input_written_only_on_change_survives_a_cut():
    log = read(LAYOUTS["a block for each signal"], start=30)
    assert_allclose([log.u, log.y], [U[TIME >= 30], Y[TIME >= 30]])


def test_the_time_keeps_its_number_in_the_long_format():
    same(read(LAYOUTS["a block for each signal"], time=3, input="heater", output=4))


def test_labels_decide_and_not_their_order():
    one, other = rows("t:{t},u:{u},y:{y}").split(), rows("y:{y},t:{t},u:{u}").split()
    same(read("\n".join(one[:100] + other[100:])))


def test_devices_that_take_turns_are_kept_apart():
    content = rows("{t},left,{u},{y}\n{t},right,7,{pa}", "time,device,u,y")
    same(read(content, input="left u", output="left y"))
    with pytest.raises(AmbiguousLogError, match="left y or right y"):
        read(content)


def test_two_stray_quotes_swallow_no_rows():
    lines = CLEAN.split("\n")
    lines[100], lines[102] = '198,50,"', '202,50,"'
    assert len(read("\n".join(lines)).time) == len(TIME) - 2


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (rows("{k},{u},{y}", "dt = 0.5\ntime,u,y"), "an interval of 0.5 s is stated"),
        (rows("{at:%H:%M:%S}.030 -> {k}.5,{u},{y}", "time,u,y"), "counts ticks of 2 s"),
    ],
    ids=["preamble", "serial monitor"],
)
def test_clocks_that_disagree_are_warned_of(content, warning):
    with pytest.warns(UserWarning, match=warning):
        assert read(content).interval == 1


def test_a_status_is_no_name_of_a_signal():
    lines = [f"{t},{'heating' if u else 'idle'},{y}" for t, u, y in zip(TIME, U, Y, strict=True)]
    assert_allclose(read("\n".join(["t,status,value", *lines]), step=(0, 50)).y, Y)


def test_a_sample_index_is_never_silently_seconds():
    with pytest.raises(AmbiguousLogError, match=r"X \[Sequence\] counts samples"):
        read(rows("{k},{u},{y}", "Interval,10\nX,CH1,CH2\nSequence,Volt,Volt"))
    with pytest.warns(UserWarning, match="X only counts the rows"):
        read(rows("{k},{u},{y}", "X,u,y"))


def test_columns_of_one_name_are_told_apart():
    content = rows("{t},{u},{y},{pa}", "Second,Volt,Volt,Volt")
    for options in {}, {"output": "Volt"}:
        with pytest.raises(AmbiguousLogError, match=r"Volt \(column 3\) or Volt \(column 4\)"):
            read(content, **options)
    assert read(content, output=3).names == ("Second", "Volt (column 2)", "Volt (column 3)")


@pytest.mark.parametrize(
    ("name", "per_second", "period", "lowest"),
    [
        ("micros", 1e6, 2**32, 0),
        ("micros", 1e6, 2**32, -(2**31)),
        ("millis", 1e3, 2**16, 0),  # it rolls over 14 times
        ("time (s)", 1, 2**32 / 1e6, 0),
    ],
)
def test_a_counter_that_rolls_over(name, per_second, period, lowest):
    ticks = (TIME - 201) * per_second % period + lowest
    log = read(as_csv(ticks, U, Y, f"{name},u,y"))
    same(log)
    assert "rolls over" in log.notes[0]
    same(read(as_csv(ticks[::-1], U[::-1], Y[::-1], f"{name},u,y")))


def test_a_restart_is_no_rollover():
    with pytest.warns(UserWarning, match="holds? 2 runs"):
        log = read(CLEAN + as_csv(TIME[:99], U[:99], Y[:99] + 1))
    assert_allclose(log.y, Y)


def local_times(start, jump, zone=""):
    """Return a log with a row each minute, whose clock jumps by so many hours after two."""
    minutes = np.arange(len(TIME))
    shown = minutes + 60 * jump * (minutes >= 120)
    stamps = (start + datetime.timedelta(minutes=int(minute)) for minute in shown)
    return "\n".join(f"{at}{zone},{u},{y}" for at, u, y in zip(stamps, U, Y, strict=True))


@pytest.mark.parametrize(
    ("start", "jump"),
    [(datetime.datetime(2025, 3, 30), 1), (datetime.datetime(2025, 10, 26, 1), -1)],
)
def test_daylight_saving(start, jump):
    with pytest.warns(UserWarning, match="daylight saving"):
        log = read(local_times(start, jump))
    assert_allclose([log.time, log.y], [30 * TIME, Y])


@pytest.mark.filterwarnings("ignore:the log has a gap")
@pytest.mark.parametrize(
    ("start", "zone"), [((2025, 3, 30), "Z"), ((2025, 3, 30, 12), ""), ((2025, 7, 6), "")]
)
def test_an_hour_that_is_really_missing_stays_a_gap(start, zone):
    assert read(local_times(datetime.datetime(*start), 1, zone)).duration == 30 * TIME[-1] + 3600


@pytest.mark.parametrize("period", [360, 2 * np.pi, 4096, 2000])
@pytest.mark.parametrize(("lowest", "turns"), [(0, 7.3), (-0.5, -0.6)])
def test_an_output_that_wraps(period, lowest, turns):
    motion = np.cumsum(Y - 21) / np.sum(Y - 21)
    noise = np.random.default_rng(0).normal(0, 1e-4, len(Y))
    y = period * (0.02 + turns * motion + noise)
    with pytest.warns(UserWarning, match=f"wraps around after {period:.10g}"):
        log = read(as_csv(TIME, U, (y - lowest * period) % period + lowest * period))
    assert_allclose(log.y, y, atol=1e-6 * period)


def test_an_angle_that_rests_on_its_seam():
    y = (Y - 21) * 3
    with pytest.warns(UserWarning, match="wraps around after 360"):
        log = Log(TIME, U, y % 360, setpoint=np.full(len(y), 350))
    assert_allclose(np.diff(log.y), np.diff(y), atol=1e-9)
    assert log.setpoint[0] - log.y[0] == pytest.approx(-10, abs=0.5)


@pytest.mark.parametrize("top", [1, 255, 360])
@pytest.mark.parametrize("pole", [0, 0.05, 0.45])
def test_a_fast_plant_does_not_wrap(top, pole):
    u = np.random.default_rng(0).choice([0.0, 1.0], 150).repeat(3)
    y = scipy.signal.lfilter([0, top * (1 - pole)], [1, -pole], u)
    assert_allclose(Log(np.arange(450), u, y).y, y)


def test_a_peak_in_the_response_to_white_noise_is_no_wrap():
    columns, _, _ = loops.open_log(100209, "white noise")
    assert_allclose(Log(columns["time"], columns["input"], columns["output"]).y, columns["output"])


@pytest.mark.parametrize("error", [85, -127, 0, 255])
def test_a_sensors_error_value_is_no_wrap(error):
    y = np.where((TIME > 200) & (TIME < 220), error, Y)
    assert_allclose(Log(TIME, U, y).y, y)


def workbook(lines, time_format="General"):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
        book.active.cell(book.active.max_row, 1).number_format = time_format
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_durations_that_pass_24_hours():
    lines = [["time", "u", "y"], *zip(TIME / 360, U, Y, strict=True)]  # two and a half days
    spans = [datetime.timedelta(t / 360) for t in TIME]
    text = "\n".join(f"{span};{u};{y}" for span, u, y in zip(spans, U, Y, strict=True))
    for content in workbook(lines, "h:mm:ss"), text:
        log = read(content)
        assert_allclose([log.time, log.u, log.y], [240 * TIME, U, Y])


def test_formulas_with_no_stored_value():
    lines = [[f"={t}", u, y] for t, u, y in zip(TIME, U, Y, strict=True)]
    with pytest.raises(ValueError, match="formulas in column A have no stored values"):
        read(workbook([["time", "u", "y"], *lines]))
    lines = [[t, u, y, "=1"] for t, u, y in zip(TIME, U, Y, strict=True)]
    with pytest.warns(UserWarning, match="formulas in column D"):
        assert_allclose(read(workbook([["time", "u", "y", "z"], *lines])).y, Y)
    source = zipfile.ZipFile(io.BytesIO(workbook([["time", "u", "y", "z"], *lines])))
    with zipfile.ZipFile(computed := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            archive.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>1</v>", source.read(name)))
    same(read(computed.getvalue()))


def closed_loop(kp, ki, gain=0.7):
    """Return set-point, input and output of a heater under PI control."""
    r = np.where(TIME < 60, 21.0, np.where(TIME < 500, 45.0, 35.0))
    noise = np.random.default_rng(0).normal(0, 0.05, len(r))
    u, y, rise, integral = np.zeros(len(r)), np.zeros(len(r)), 0.0, 0.0
    for k in range(len(r)):
        y[k] = 21 + rise + noise[k]
        integral += 2 * ki * (r[k] - y[k])
        u[k] = kp * (r[k] - y[k]) + integral
        rise += (gain * u[max(k - 3, 0)] - rise) / 30
    return r, u, y


def loop_csv(header, *signals):
    return "\n".join(
        [header, *(",".join(map(str, row)) for row in zip(TIME, *signals, strict=True))]
    )


@pytest.mark.parametrize("gains", [(4, 0.07), (2, 0.03), (0, 0.004, 3)])
def test_input_and_output_are_confirmed_from_a_closed_loop(gains):
    r, u, y = closed_loop(*gains)
    with pytest.warns(UserWarning, match="Input behaves like the sensor"):
        by_controller = read(loop_csv("Time,Setpoint,Input,Output", r, y, u))
    by_plant = read(loop_csv("Time,Setpoint,Input,Output", r, u, y))
    assert (by_controller.names[1:], by_plant.warnings) == (("Output", "Input"), ())
    for log in by_controller, by_plant:
        assert_allclose([log.setpoint, log.u, log.y], [r, u, y])


def test_roles_that_the_data_contradict_are_never_taken_silently():
    r, u, y = closed_loop(2, 0.03)
    with pytest.raises(AmbiguousLogError) as error:
        read(loop_csv("Time,Input,Output", y, u))
    assert error.value.arguments == ("input", "output")
    with pytest.raises(AmbiguousLogError):  # with the set-point at rest, only the noise is a sign
        read(loop_csv("Time,Input,Output", y, u), start=100, end=490)
    with pytest.warns(UserWarning, match="wrong way round"):
        log = read(loop_csv("Time,Setpoint,Input,Output", r, y, u), input=3, output=4)
    assert_allclose(log.u, y)  # the user's word stands
    with pytest.warns(UserWarning, match="cannot confirm"):  # either may be the cause of the other
        read(loop_csv("Time,Input,Output", np.sin(TIME / 50), np.sin(TIME / 50 - 1)))


def test_a_p_controller_with_a_gain_of_one():
    r, u, y = closed_loop(1, 0, 0.1)
    r, y = r - 21, y - 21  # now u = r - y stays nearer to the set-point than y does
    with pytest.raises(AmbiguousLogError):
        read(loop_csv("Time,Setpoint,Input,Output", r, y, u))


@pytest.mark.parametrize("actuator", ["PWM", "SSR"])
def test_an_input_beside_another_name_is_checked(actuator):
    _, u, y = closed_loop(2, 0.03)
    with pytest.raises(AmbiguousLogError):
        read(loop_csv(f"Time,Input,{actuator}", y, u))
    with pytest.raises(AmbiguousLogError):  # a coarse sensor is no staircase
        read(loop_csv(f"Time,Input,{actuator}", 5 * np.round(y / 5), u))


@pytest.mark.parametrize(
    "u",
    [U, TIME // 120, np.random.default_rng(0).integers(2, size=len(U))],
    ids=["step", "staircase", "random"],
)
def test_a_test_signal_confirms_the_names(u):
    noise = np.random.default_rng(1).normal(0, 0.002 * np.ptp(u), len(u))
    log = read(
        loop_csv("time,input,output", u, scipy.signal.lfilter([0, 0.05], [1, -0.95], u) + noise)
    )
    assert (log.names[1], log.warnings) == ("input", ())


@pytest.mark.parametrize("kind", loops.SIGNALS)
def test_random_open_loops_keep_their_names(kind):
    outcomes = [loops.outcome(*loops.open_log(seed, kind)) for seed in range(20)]
    if kind in loops.CLEAN_SIGNALS:
        assert set(outcomes) == {"right"}
    assert set(outcomes) <= {"right", "right, warned", "asked"}
    assert outcomes[::2].count("asked") <= 3  # the others have a set-point, which raises a doubt


@pytest.mark.parametrize("setpoints", loops.SETPOINTS)
def test_random_closed_loops_are_never_misread_silently(setpoints):
    seeds = range(60 if setpoints == "steps" else 15)
    outcomes = [loops.outcome(*loops.closed_log(seed, setpoints)) for seed in seeds]
    assert not {"wrong", "wrong, warned"} & set(outcomes)
    assert setpoints != "steps" or outcomes.count("asked") <= len(seeds) / 5


@pytest.mark.parametrize(
    ("seed", "setpoints"),
    [
        pytest.param(54, "not logged", id="flickers"),
        pytest.param(574, "not logged", id="moves late"),
        pytest.param(200112, "constant", id="climbs in stairs"),
        pytest.param(1060, "constant", id="is copied by a P controller"),
        pytest.param(700422, "constant", id="stays near the set-point"),
        pytest.param(700702, "ramps", id="follows a ramp"),
        pytest.param(700340, "steps", id="has two values"),
    ],
)
def test_a_coarse_sensor_is_no_test_signal(seed, setpoints):
    assert loops.outcome(*loops.closed_log(seed, setpoints)) == "asked"


def test_a_log_that_is_slower_than_its_loop_is_not_misread_silently():
    assert loops.outcome(*loops.closed_log(101452, "steps")) == "asked"
    assert loops.outcome(*loops.closed_log(300140, "constant")) == "asked"


def test_a_sensor_that_settles_at_a_constant_setpoint_is_asked_about():
    y = 45 - 24 * np.exp(-TIME / 60)
    with pytest.raises(AmbiguousLogError):
        read(loop_csv("Time,Setpoint,Input,Output", np.full(len(y), 45), y, 120 - 2 * y))


def test_an_actuator_that_is_logged_beside_its_command_keeps_its_name():
    measured = U + np.random.default_rng(0).normal(0, 0.2, len(U))
    with pytest.warns(UserWarning, match="cannot confirm"):
        log = read(loop_csv("time,setpoint,input,output", U, measured, Y))
    assert log.names[1:] == ("input", "output")


def test_a_stepped_rival_is_not_passed_over():
    with pytest.raises(AmbiguousLogError, match="could be voltage or out"):
        read(loop_csv("t,voltage,out,pv", Y / 2, U, Y))


def test_a_step_keeps_its_time_while_the_output_is_missing():
    measured = U + np.random.default_rng(0).normal(0, 0.2, len(U))
    log = Log(TIME, measured, np.where((TIME > 40) & (TIME < 130), np.nan, Y))
    assert log.time[np.argmax(log.u > 25)] == 60
    with pytest.warns(UserWarning, match="taken to move later than it did"):
        Log(TIME, np.sin(TIME / 10), np.where(TIME % 10, np.nan, Y))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_time_that_stands_still_is_named():
    lone = rows(",{t},{u},{y}", "start time,t,u,y").replace("\n,", "\n5,", 1)
    same(read(lone))
    with pytest.raises(AmbiguousLogError, match="time never changes"):
        read(rows("5,{u},{y}", "time,u,y"), time="time")


@pytest.mark.filterwarnings("ignore:.*cannot confirm")
@pytest.mark.parametrize(
    "u", [U, np.maximum(TIME - 60, 0) / 7, np.sin(TIME / 30)], ids=["step", "ramp", "sine"]
)
def test_a_simulated_open_loop_keeps_its_names(u):
    y = scipy.signal.lfilter([0, 0.05], [1, -0.95], u) + 200 * 0.95 ** np.arange(len(u))
    assert read(loop_csv("time,input,output", u, y)).names[1:] == ("input", "output")


def test_a_stated_interval_counts_before_the_times_at_which_a_buffer_arrived():
    lines = ["Sample interval: 2 s", "u,y", *(f"{u},{y}" for u, y in zip(U, Y, strict=True))]
    text = "\n".join(f"12:00:{k / 100:06.3f} -> {line}" for k, line in enumerate(lines))
    assert read(text).interval == 2


def test_labels_that_are_numbers_stay_names():
    lines = (f'{{"t":{t},"0":{u},"1":{y}}}' for t, u, y in zip(TIME, U, Y, strict=True))
    assert read("\n".join(lines)).names == ("t", "0", "1")


def test_a_name_with_an_invisible_character_can_be_typed():
    assert_allclose(read(loop_csv("time,a\u200b,b", U, Y), input="a").u, U)


@pytest.mark.parametrize("unit", [None, "ms", "s"])
def test_the_name_of_a_unit_does_not_override_a_stated_interval(unit):
    lines = ["Sample interval: 50 ms", "pwm,temp", *map("{},{}".format, U, Y)]
    assert read("\n".join(lines), time_unit=unit).interval == pytest.approx(0.05)


def test_milliseconds_are_measured_although_most_lines_have_no_stamp():
    lines = [
        (f"12:00:{k / 100:06.3f} -> " if k % 3 == 0 else "") + f"{10 * k},{u},{y}"
        for k, (u, y) in enumerate(zip(U[:200], Y[:200], strict=True))
    ]
    assert read("\n".join(["time,pwm,temp", *lines])).interval == pytest.approx(0.01)


def test_a_clock_that_is_set_back_a_little_starts_no_new_run():
    time = TIME - 8.6 * (np.arange(len(TIME)) // 140).clip(max=2)
    time[140:280] += 0.1
    assert len(Log(time, U, Y).time) == len(TIME)


def test_rows_that_are_cut_away_do_not_move_the_step():
    u = np.where(TIME < 500, U, TIME % 4)
    y = np.where((TIME == 60) | (TIME >= 500), np.nan, Y)
    log = read(loop_csv("time,u,y", u, y), end=450)
    assert (log.time[np.argmax(log.u > 0)], log.warnings) == (60, ())
