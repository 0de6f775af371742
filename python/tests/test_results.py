"""What a result holds, and what can be done with it."""

import copy
import pickle
import re
from pathlib import Path

import control as ct
import numpy as np
import pytest
import yaml
from support import FIRST_ORDER, MODELS, PID_JOB, as_json, assert_same_response, command, printed, response, s

import eigenloop as el

MOTOR, CARTS = MODELS / "dc_motor_pi.yaml", MODELS / "two_mass.yaml"
SPRINGS = [MODELS / "soft_spring.yaml", MODELS / "stiff_spring.yaml"]


def without_times(report):
    return re.sub(r"[\d.e-]+ s; method", "", report).strip()


def test_k_has_the_sign_and_the_values_that_the_design_states(pid):
    plant, frequencies = PID_JOB["plant"], np.logspace(-3, 2, 20_000)
    assert pid.feedback == "negative"
    assert ct.feedback(pid.K * plant).poles().real.max() == pytest.approx(pid.closed_loop.abscissa)
    sensitivity = ct.feedback(1, plant * pid.K)
    assert 1.399 < abs(response(sensitivity, frequencies)).max() <= 1.4
    assert abs(response(plant * sensitivity / s, frequencies)).max() == pytest.approx(pid.value, rel=1e-5)
    gains = pid.pid
    assert_same_response(
        pid.K, gains.Kp.item() + gains.Ki.item() / s + gains.Kd.item() * s / (0.1 * s + 1), [0.1, 9]
    )


def test_keys_are_attributes_with_arrays_and_infinities():
    design = el.synth(FIRST_ORDER, 1, 1)
    assert [design.controller[key].shape for key in "ABCD"] == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert design.certificate.P is design["certificate"]["P"]
    assert (design.tuned, design.job) == (None, None)
    assert "lower_bound" in dir(design)
    assert not hasattr(design, "valu")
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(design)).controller.D[0, 0] = 5
    assert not design.controller.D.flags.writeable
    unstable = el.analyze("1/(s^2 - 2*s + 5)")
    assert unstable.hinf == np.inf
    np.testing.assert_allclose(np.sort_complex(unstable.poles), [1 - 2j, 1 + 2j])


@pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning")
@pytest.mark.parametrize(
    ("call", "line"),
    [
        (
            lambda: el.synth(CARTS, order=1, seed=3, starts=2),
            ["synth", CARTS, "--order=1", "--seed=3", "--starts=2"],
        ),
        (
            lambda: el.synth(CARTS, band=(0, 1), pattern=[[0, 1]]),
            ["synth", CARTS, "--band=0:1", "--pattern=[0 1]"],
        ),
        (lambda: el.synth(SPRINGS), ["synth", *SPRINGS]),
        (lambda: el.synth(el.load(MOTOR)), ["synth", MOTOR]),
        (
            lambda: el.analyze(SPRINGS, switching=True, which=2),
            ["analyze", *SPRINGS, "--switching", "--plant=2"],
        ),
        (lambda: el.sweep(CARTS, orders=[0, "full"]), ["sweep", CARTS, "--orders=0,full"]),
        (
            lambda: el.reduce(CARTS, 2, method="residualize"),
            ["reduce", CARTS, "--order=2", "--method=residualize"],
        ),
        (
            lambda: el.fit(MODELS / "stage_measured.yaml", delay=True),
            ["fit", MODELS / "stage_measured.yaml", "--delay"],
        ),
    ],
)
def test_a_call_gives_what_its_command_does(call, line):
    result = call()
    assert as_json(result) == printed(*line)
    assert without_times(str(result)).split("\n")[:4] == without_times(command(*line).stdout).split("\n")[:4]
    assert as_json(pickle.loads(pickle.dumps(result))) == as_json(result)
    assert "<table" in result._repr_html_()


@pytest.mark.parametrize("path", sorted((MODELS / "programs").glob("*.yaml")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning")
def test_a_program_is_solved_from_its_keys(path):
    assert as_json(el.solve(yaml.safe_load(path.read_text("utf-8")))) == printed("solve", path)


@pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning")
@pytest.mark.parametrize("name", ["two_mass", "dc_motor_pi", "belt_servo", "winder", "stage_measured"])
def test_a_design_is_saved_shown_and_pickled_as_the_command_has_it(name):
    path = MODELS / f"{name}.yaml"
    run = command("synth", path, "--out", "theirs.yaml", "--report", "theirs.html")
    design = pickle.loads(pickle.dumps(el.synth(path)))
    assert without_times(str(design)) == without_times(run.stdout)
    design.save("ours.json")
    assert command("verify", path, "ours.json").returncode == 0
    assert el.verify(path, design)
    assert as_json(el.load("ours.json")) == as_json(el.load("theirs.yaml")) == as_json(design)
    design.report("ours.html")
    ours, theirs = (
        re.findall("(?s)<svg.*?</svg>", Path(f"{own}.html").read_text("utf-8")) for own in ("ours", "theirs")
    )
    assert len(ours) > 3
    assert ours == theirs


def test_a_search_that_found_nothing_leaves_an_older_file(pid):
    pid.save("design.yaml")
    with pytest.warns(el.EigenloopWarning, match="left as it was"):
        el.synth((1, 0, 1, 0)).save("design.yaml")
    assert el.load("design.yaml").value == pid.value


def test_verify_sees_another_plant_or_another_gain(pid):
    assert el.verify(PID_JOB, pid)
    assert el.verify(PID_JOB["plant"], pid)
    assert not el.verify(1.1 * PID_JOB["plant"], pid)
    keys = copy.deepcopy(dict(el.synth(FIRST_ORDER, 1, 1)))
    keys["controller"]["D"] = [[-0.5]]
    assert not el.verify(FIRST_ORDER, keys, nmeas=1, ncon=1)


@pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning")
def test_verify_puts_no_plant_in_the_place_of_equations():
    design = el.tune(
        inputs="r",
        plant={"equations": {"y": "1/(s + 1) * u"}},
        controller={"equations": {"u": "k*(r - y)"}},
        tune={"k": (1, 2)},
        minimize={"hinf": {"r -> y": 1, "r -> u": "1/(s + 1)"}},
    )
    with pytest.raises(el.InputError, match=r"give `design\.job`"):
        el.verify(1 / (s + 1), design)


def test_a_controller_may_hold_its_sign_or_be_a_models_file():
    el.load(1 + 1 / s).save("pi.yaml")
    Path("k.yaml").write_text("{controller: 1 + 1/s, feedback: negative}")
    given = [
        ({"Kp": 1, "Ki": 1, "feedback": "negative"}, None),
        ("pi.yaml", "negative"),
        (el.load("k.yaml"), None),
    ]
    for controller, sign in given:
        np.testing.assert_allclose(
            np.poly(el.analyze("1/(s + 2)", controller, feedback=sign).poles), [1, 3, 1]
        )


def test_the_tuned_values_of_a_job_with_ranges_go_back_in():
    job = {
        "plant": "1/(s + a)",
        "parameters": {"a": {"range": (1, 2)}},
        "minimize": {"hinf": {"S": "1/(s + 1)", "KS": 1}},
    }
    design = el.tune(**job)
    assert el.analyze(job, design.tuned).value == pytest.approx(design.value)


def test_a_design_remembers_how_its_plant_was_split():
    design = el.synth(FIRST_ORDER, 1, 1)
    assert el.verify(FIRST_ORDER, design)
    assert el.analyze(FIRST_ORDER, design).hinf == pytest.approx(0.5**0.5)


def test_a_design_keeps_its_job_whatever_becomes_of_the_arrays():
    a = np.array([[-1.0]])
    design = el.tune(plant=(a, 1, 1, 0), minimize={"hinf": {"S": 1, "KS": 1}})
    a[0, 0] = 5
    assert el.verify(design.job, design)


def test_k_remembers_its_sign_and_a_bare_system_does_not(pid):
    assert el.analyze(PID_JOB, pid.K).value == pytest.approx(pid.value)
    assert not el.analyze(PID_JOB["plant"], pid.K, feedback="positive").stable
    with pytest.warns(el.EigenloopWarning, match="taken as u = K y"):
        assert not el.analyze(PID_JOB["plant"], 1 * pid.K).stable


def test_any_controller_is_a_start(pid):
    for start in [pid, pid.K, ct.tf(pid.K), pid.pid]:
        assert el.tune(**PID_JOB, start=start, time_limit=0).value <= pid.value * (1 + 1e-6)


def test_tuned_values_are_a_start_and_a_controller():
    job = {"plant": "1/(s + 1)", "controller": "K*C", "tune": {"K": (1, 2), "C": {"order": 1}}}
    job["minimize"] = {"hinf": {"S": "1/(s + 1)", "KS": 1}}
    by_hand = el.analyze(job, {"K": 2, "C": ct.tf(1, [1, 2])})
    assert_same_response(by_hand.K, ct.tf(2, [1, 2]), [0, 1, 10])
    assert el.tune(**job, start=by_hand.tuned, starts=1).value <= by_hand.value


@pytest.mark.filterwarnings("ignore:the controller is .* faster")
def test_a_controller_is_reduced_inside_its_loop():
    full = el.synth(CARTS, order="full")
    small = el.reduce(CARTS, 1, controller=full)
    assert (small.K.nstates, small.original.states) == (1, full.K.nstates)
    assert el.verify(CARTS, small)


def test_a_fit_stands_for_its_plant_with_the_delay():
    frequencies = np.logspace(-2, 1, 200)
    fit = el.fit(ct.frd(2 * np.exp(-0.5j * frequencies) / (1j * frequencies + 1), frequencies), 1, delay=True)
    assert fit.delay == pytest.approx(0.5)
    assert el.analyze(fit, frequencies=[1]).bode[0].phase_deg == pytest.approx(-45 - np.degrees(0.5))
    with pytest.warns(el.EigenloopWarning, match="lacks the plant's delay"):
        assert_same_response(fit.system, 2 / (s + 1), frequencies, 1e-6)


def test_a_simulation_is_that_of_python_control(pid):
    time = np.linspace(0, 10, 101)
    run = el.simulate(pid.job, pid, inputs={"time": time, "r": np.sin(time)}, step={"r": (2, 0)}, points=101)
    expected = ct.forced_response(ct.feedback(pid.K * PID_JOB["plant"]), time, np.sin(time) + 2)
    np.testing.assert_allclose(run.time, time)
    np.testing.assert_allclose(run.data.y, expected.outputs, atol=1e-9)
    assert run.signals.y.max == run.data.y.max()


def test_an_export_is_the_commands(pid):
    pid.save("design.yaml")
    command(
        "convert",
        "design.yaml",
        "--out=theirs.c",
        "--dt=0.01",
        "--limits=-2:2",
        "--no-anti-windup",
        "--name=k",
    )
    with pytest.warns(el.EigenloopWarning, match="`plant` measures it again"):
        pid.export(Path("ours.c"), dt=0.01, limits=(-2, 2), anti_windup=False, name="k")
    assert Path("ours.c").read_text("utf-8") == Path("theirs.c").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:the exported controller")
def test_an_export_that_is_unstable_is_not_written(pid):
    with pytest.raises(el.InputError, match="not written"):
        pid.export("k.py", dt=10, plant=pid.job)
    assert not Path("k.py").exists()


def test_the_report_in_a_notebook_keeps_to_itself():
    page = el.tune(**PID_JOB, name="<script>$x$")._repr_html_()
    assert page.count("<svg") == 7
    assert not re.search("<(script|body|html)", page)
    rules = re.search("(?s)<style>(.*?)</style>", page)[1].strip().split("\n")
    assert all(".eigenloop" in selector for rule in rules for selector in rule.split("{")[0].split(","))
