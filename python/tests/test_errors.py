"""Bad input raises InputError, which names the keyword."""

import re
import shutil
from pathlib import Path

import control as ct
import numpy as np
import pytest
from scipy import sparse
from support import FIRST_ORDER, MODELS, PID_JOB, s

import eigenloop as el

A, B, C, D = (np.array(matrix, float) for matrix in FIRST_ORDER)
LOOP = {}
LOOP["tf"] = LOOP


def assert_refused(call, words):
    with pytest.raises(el.InputError, match=re.escape(words)) as caught:
        call()
    assert not re.search(r"--[a-z]|the option", str(caught.value))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"ordr": 1}, "`ordr`: there is no such keyword here; did you mean `order`?"),
        ({"out": "design.yaml"}, "`out`: there is no such keyword"),
        ({"order": -1}, "`order`"),
        ({"order": 1.5}, "`order`"),
        ({"order": True}, "`order`"),
        ({"order": [1, 2]}, "`order`: it takes one value"),
        ({"order": 1, "structure": "pi"}, "`order`: it cannot stand beside `structure`"),
        ({"objective": "h3"}, "`objective`: use one of hinf, h2"),
        ({"epsilon": 1}, '`epsilon`: it needs `objective="pseudo-abscissa"`'),
        ({"seed": -1}, "`seed`: it must be a whole number"),
        ({"band": 3}, "`band`: give two numbers"),
        ({"band": (3, 1)}, "`band`"),
        ({"band": (1, 2, 3)}, "`band`: give two numbers"),
        ({"band": (0, 1), "objective": "h2"}, "`band`"),
        ({"max_gain": float("nan")}, "`max_gain`"),
        ({"time_limit": -1}, "`time_limit`"),
        ({"threads": 10**6}, "`threads`"),
        ({"seed": 10**400}, "seed"),
        ({"lower_bound": "yes"}, "`lower_bound`: it takes True or False"),
        ({"progress": "bar"}, "`progress`"),
        ({"start": np.eye(2)}, "start: K is 2 × 2"),
    ],
)
def test_a_bad_flag(flags, words):
    assert_refused(lambda: el.synth(FIRST_ORDER, 1, 1, **flags), words)


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (None, "`plant`: it is missing"),
        (object(), "plant: its type is object"),
        ("absent.yaml", "absent.yaml: there is no such file"),
        ("1/(s +", "plant: at character 7"),
        ("\ud800", "plant: it is not valid Unicode"),
        ([A, B, C, D], "write one as the tuple"),
        ((A, B, C), "write one as the tuple"),
        (([1, 2], [3, 4]), 'write {"num": ..., "den": ...}'),
        ({"tf": 1 / (s + 2), "dt": 0.1}, "plant: dt: the system's own is 0"),
        ({"tf": ct.tf(1, [1, 2], 0.1), "Ts": 0.2}, "plant: Ts: the system's own is 0.1"),
        ((A, B.T, C, D), "plant: B is 2 × 1"),
        ((A * np.nan, B, C, D), "plant: A: row 1, column 1"),
        ((np.full((40, 40), np.inf), np.ones(40), np.ones(40), 0), "plant: A:"),
        ((A * 1j, B, C, D), "plant: A: it is complex"),
        ({"A": A, "B": [1j, 2j], "C": C}, "plant: B[0]: it is complex"),
        ((np.ma.masked_equal(A, -1), B, C, D), "masked"),
        ((np.broadcast_to(0.0, (10**5, 10**5)), B, C, D), "sparse form"),
        ((sparse.coo_array((10**12, 10**12)), B, C, D), "plant: A: a sparse matrix needs"),
        ((sparse.coo_array((10**6, 10**6)), B, C, D), "too large"),
        ({"A": A, "B": B, "C": C, "D21x": 0}, "unknown key `D21x`"),
        (LOOP, "nested too deeply"),
        (s + 1, "plant:"),
        (ct.nlsys(lambda t, x, u, p: -x, states=1), "plant: this system is not linear"),
        (ct.frd(1 / (s + 1), [1, 2, 3]), "a measured plant needs goals"),
    ],
)
def test_a_bad_plant(plant, words):
    assert_refused(lambda: el.synth(plant), words)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: el.synth(FIRST_ORDER, 1), "`ncon` is missing"),
        (lambda _: el.synth(MODELS / "dc_motor_pi.yaml", order=1), "`order`: a job says this itself"),
        (lambda _: el.tune(minimize={"hinf": "S"}), "`plant`: it is missing"),
        (lambda _: el.tune(**PID_JOB, timelimit=1), "did you mean `time_limit`?"),
        (lambda _: el.tune(**PID_JOB, requires=[]), "did you mean `require`?"),
        (
            lambda _: el.tune(plant=1 / s, minimize={"hinf": {"S": ct.tf(1, [1, 0.5], 1)}}),
            "the weight on S: its sample time",
        ),
        (lambda _: el.analyze(PID_JOB, 1 / s), 'is not stated; add `feedback="negative"`'),
        (lambda _: el.tune(plant=el.load(1 / (s + 2)), dt=0.1, minimize={"hinf": "S"}), "its sample time"),
        (lambda _: el.tune(plant=1 / s, minimize={"hinf": {"S": ([1, 2], [3, 4])}}), "a tuple is"),
        (
            lambda _: el.tune(plant=1 / s, minimize={"hinf": {"S": ct.frd(1 / s, [1, 2])}}),
            "a weight must be a model",
        ),
        (
            lambda _: el.analyze({"tf": el.load({"A": -1, "B": 1, "C": 1, "delay": 2}), "delay": 1}),
            "a delay already",
        ),
        (lambda pid: el.analyze({"tf": 1 / s, "time_unit": "ms"}, pid.K), "its time_unit is s"),
        (lambda pid: el.analyze(PID_JOB, pid, feedback="positive"), "`feedback`"),
        (lambda _: el.analyze(1 / s, feedback="negative"), "`feedback`"),
        (lambda _: el.analyze(1 / s, ct.tf(1, [1, 0.5], 1), feedback="negative"), "sample time"),
        (lambda _: el.analyze(1 / s, which=2), "`which`: there is no plant 2"),
        (lambda _: el.analyze(1 / s, blocks=[1]), "`mu`: it is needed"),
        (lambda pid: el.verify(PID_JOB, pid.K), "design: this is not a design"),
        (lambda _: el.simulate(PID_JOB, step={"r": 1}), "`design`"),
        (lambda pid: el.simulate(PID_JOB, pid), "give `step`, `ramp` or `inputs`"),
        (lambda pid: el.simulate(PID_JOB, pid, inputs={"time": [0, 1], "r": [1]}), "inputs: give"),
        (lambda _: el.reduce(1 / (s + 1)).system, "`order`"),
        (lambda _: el.fit(1 / (s + 1)), "response: it has no measured response"),
        (lambda _: el.sweep(FIRST_ORDER, 1, 1), "`orders` or `limits`"),
        (lambda _: el.solve({"variables": 1}), "program: `minimize` is missing"),
        (lambda _: el.load("exp(-s)/s").system, "delay"),
        (lambda pid: pid.plot("bod"), "`kind`: use one of"),
        (lambda pid: pid.plot("poles", from_=1), "`from_`"),
        (lambda pid: pid.export("k.txt"), "`path`"),
        (lambda pid: pid.export("k.c"), "as `dt`"),
        (lambda pid: pid.save("absent/k.yaml"), "its folder does not exist"),
        (lambda _: el.simulate(MODELS / "winder.yaml", step={"r": 1}), "as `design`"),
        (lambda pid: pid.save("k.c"), "this would hold YAML"),
    ],
)
def test_a_bad_call(call, words, pid):
    assert_refused(lambda: call(pid), words)


def test_an_input_error_is_a_value_error():
    assert issubclass(el.InputError, ValueError)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_full_disk_is_an_os_error(pid):
    with pytest.raises(OSError, match="cannot write /dev/full"):
        pid.save("/dev/full")


def test_a_design_never_replaces_its_job():
    shutil.copy(MODELS / "dc_motor.yaml", "motor.yaml")
    design = el.tune(plant="motor.yaml", minimize={"hinf": {"S": 1, "KS": 1}})
    assert_refused(lambda: design.save("motor.yaml"), "this is an input")
    assert_refused(lambda: design.report("./motor.yaml"), "this is an input")


def test_finding_nothing_is_no_error():
    design = el.synth((1, 0, 1, 0))
    assert (design.met, design.K, design.value) == (False, None, None)
    assert "no input u reaches the pole at 1" in design.reason
    assert "no input u reaches" in design._repr_html_()


def test_a_warning_names_the_keyword_and_the_line_that_led_to_it():
    with pytest.warns(el.EigenloopWarning, match="`max_gain`") as caught:
        design = el.synth(FIRST_ORDER, 1, 1, max_gain=0.01)
    assert [(str(own.message), own.filename) for own in caught] == [(design.warnings[0], __file__)]


@pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning")
def test_odd_values_give_a_result_or_an_error_of_ours():
    odd = [
        None,
        True,
        -1,
        0,
        1e308,
        np.nan,
        "",
        "x",
        [],
        {},
        [[]],
        [None],
        np.zeros((0, 3)),
        np.ones((2, 2, 2)),
        {1: 2},
    ]
    places = [
        ("plant",),
        ("controller",),
        ("controller", "fixed"),
        ("minimize",),
        ("minimize", "hinf"),
        ("require",),
    ]
    places += [(key,) for key in ("parameters", "blocks", "tune", "points", "dt", "start", "starts")]
    refusals = 0
    for place in places:
        for value in odd:
            job = {**PID_JOB, "starts": 1}
            job[place[0]] = value if len(place) == 1 else {**job[place[0]], place[1]: value}
            try:
                assert isinstance(el.tune(**job), el.Design)
            except el.InputError:
                refusals += 1
    assert refusals > len(odd) * len(places) / 2
