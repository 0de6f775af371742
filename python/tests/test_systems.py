"""Systems of every kind go in, and come back as they were."""

import subprocess
import sys
from fractions import Fraction

import control as ct
import numpy as np
import pytest
from scipy import signal, sparse
from support import FIRST_ORDER, MODELS, PID_JOB, as_json, assert_same_response, random_system, s

import eigenloop as el

WIDE = np.logspace(-5, 7, 49)
NAMES = {"inputs": ["valve", "heater"], "outputs": ["level", "heat"]}
ONE = {"inputs": "volts", "outputs": "speed"}
STIFF = (s + 0.01) * (s + 300) / ((s + 1e-4) * (s + 1) * (s**2 + 20 * s + 1e8) * (s + 1e6))
NUMERATORS, DENOMINATORS = [[[2], [1, 3]], [[0], [5, 1]]], [[[1, 1], [1, 2, 5]], [[1], [1e-4, 1, 1e-3]]]

SYSTEMS = {
    "stiff": ct.tf(STIFF, **ONE, name="drive"),
    "stiff state space": ct.ss(
        np.diag([-1e-4, -1, -1e6]), [1, 1, 1e6], [1, 1, 1], 0, **ONE, states=["a", "b", "c"]
    ),
    "mimo": ct.ss(random_system(np.random.default_rng(1), 4, 2, 2), **NAMES),
    "mimo transfer": ct.tf(NUMERATORS, DENOMINATORS, **NAMES),
    "discrete": ct.tf([1, 0.5], [1, -1.6, 0.8], 0.05, **ONE),
    "discrete mimo": ct.tf(
        [[[1], [1, 0]]], [[[1, -0.5], [1, 0.1, 0.2]]], 0.25, inputs=["a", "b"], outputs="c"
    ),
    "static": ct.ss([], [], [], [[1, 2], [3, 4]], **NAMES),
    "static transfer": ct.tf(3, 4, **ONE),
    "static sampled": ct.ss([], [], [], [[2]], 0.1, **ONE),
    "unnamed": ct.tf(1, [1, 1]),
}


def assert_same_system(back, system, rtol):
    assert_same_response(back, system, WIDE, rtol)
    assert (back.input_labels, back.output_labels) == (system.input_labels, system.output_labels)
    assert back.dt == system.dt


@pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
def test_a_system_comes_back(system):
    assert_same_system(el.load(system).system, system, 1e-9)


@pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
def test_it_comes_back_from_a_file(system):
    el.load(system).save("plant.yaml")
    back = el.load("plant.yaml").system
    assert_same_response(back, system, WIDE)
    assert (back.input_labels, back.dt) == (system.input_labels, system.dt or 0)


@pytest.mark.filterwarnings("ignore:the reduced plant has order")
@pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
def test_it_comes_back_from_a_reduction_within_the_error(system):
    small = el.reduce(system, order=el.load(system).system.nstates)
    assert_same_response(small.system, system, WIDE, 1e-7, 1.01 * small.error)
    assert (small.system.output_labels, small.system.dt) == (system.output_labels, system.dt)


def test_the_names_of_a_system_and_its_states_come_back():
    assert el.load(SYSTEMS["stiff"]).system.name == "drive"
    assert el.load(SYSTEMS["stiff state space"]).system.state_labels == ["a", "b", "c"]


@pytest.mark.parametrize("seed", range(30))
def test_random_transfer_matrices_come_back(seed):
    rng = np.random.default_rng(seed)
    shape, dt = rng.integers(1, 4, 2), 0.1 * (seed % 2)

    def polynomial(degree):
        return np.atleast_1d(
            np.poly(rng.uniform(-0.9, 0.9, degree) if dt else -(10 ** rng.uniform(-2, 3, degree)))
        )

    rows = [
        [[rng.normal() * polynomial(degree) for _ in range(shape[1])] for _ in range(shape[0])]
        for degree in (1, 3)
    ]
    system = ct.tf(*rows, dt)
    assert_same_system(el.load(system).system, system, 1e-7)


A, B, C, D = signal.tf2ss([3, 6], [1, 2, 5])
FORMS = {
    "scipy transfer": signal.lti([3, 6], [1, 2, 5]),
    "scipy roots": signal.lti([-2], [-1 + 2j, -1 - 2j], 3),
    "scipy state space": signal.lti(A, B, C, D),
    "arrays": (A, B, C, D),
    "lists": (A.tolist(), B.tolist(), C.tolist(), 0),
    "other types and strides": (
        np.asfortranarray(A, "f4"),
        B.astype(bool),
        C[:, ::-1].astype(">i2")[:, ::-1],
        None,
    ),
    "sparse": (sparse.csr_matrix(A), sparse.coo_array(B), sparse.csc_array(C), D),
    "tuples": (((-2, -5), (1, 0)), ((1,), (0,)), ((3, 6),), 0),
    "rows of systems": [[ct.tf([3, 6], [1, 2, 5])]],
    "mapping": {"num": (3, Fraction(6)), "den": np.array([1, 2, 5])},
    "roots": {"zeros": [-2], "poles": [-1 + 2j, -1 - 2j], "gain": np.float32(3)},
    "formula": "3*(s + 2)/(s^2 + 2*s + 5)",
    "rows": [["3*(s + 2)/(s^2 + 2*s + 5)"]],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_each_form_serves_as_plant_weight_block_and_controller(form):
    # The gain of 3 (s + 2)/(s² + 2 s + 5) is largest at ω² = √65 − 4.
    square = np.sqrt(65) - 4
    peak = pytest.approx(3 * np.sqrt((square + 4) / ((5 - square) ** 2 + 4 * square)))
    assert el.analyze(form).hinf == peak
    job = {"plant": "1/(s + 1)", "minimize": {"hinf": {"S": form}}}
    assert el.analyze(job, 0, feedback="negative").value == peak
    diagram = {
        "inputs": "r",
        "blocks": {"G": form},
        "plant": {"equations": {"y": "G*u"}},
        "controller": {"equations": {"u": "k*r"}},
        "tune": {"k": {}},
        "minimize": {"hinf": "r -> y"},
    }
    assert el.analyze(diagram, {"k": 1}).value == peak
    poles = el.analyze("1/(s + 1)", form, feedback="negative").poles
    np.testing.assert_allclose(np.poly(poles), [1, 3, 10, 11])


def test_sample_times_come_along():
    for system in [signal.dlti([1], [1, -0.5], dt=0.2), (0.5, 1, 1, 0, 0.2), ct.tf(1, [1, -0.5], 0.2)]:
        design = el.tune(plant=system, minimize={"hinf": {"S": 1, "KS": 1}})
        assert design.K.dt == design.dt == 0.2


@pytest.mark.parametrize(
    "system", [ct.tf(1, [1, -0.5], True), signal.dlti([1], [1, -0.5]), (0.5, 1, 1, 0, True)]
)
def test_an_unknown_sample_time_is_refused(system):
    with pytest.raises(el.InputError, match="dt: `True` is not a sample time"):
        el.analyze(system)


def test_a_controller_has_the_names_that_connect_it():
    plant = ct.ss(*FIRST_ORDER, inputs=["gust", "flap"], outputs=["ride", "effort", "sensor"])
    design = el.synth(plant, 1, 1)
    assert (design.K.input_labels, design.K.output_labels) == (["sensor"], ["flap"])
    loop = ct.interconnect([plant, design.K], inputs="gust", outputs=["ride", "effort"])
    assert np.linalg.norm(loop.dcgain()) == pytest.approx(design.value)


def test_a_diagram_connects_a_system_by_its_names():
    job = {
        "inputs": "r",
        "minimize": {"hinf": "r -> speed"},
        "controller": {"equations": {"volts": "3*(r - speed)"}},
    }
    assert el.analyze({"plant": ct.tf(1, [1, 1], **ONE), **job}).value == pytest.approx(3 / 4)


def test_a_system_may_stand_beside_a_delay():
    margins = el.analyze({"tf": 1 / s, "delay": 0.5}).margins
    assert margins.gain[0].factor == pytest.approx(np.pi)


@pytest.mark.parametrize("unit", ["s", "min", "hours"])
def test_a_response_is_in_the_time_unit_of_its_job(unit):
    plant, frequencies = 1 / (s * (s + 1)), np.logspace(-3, 3, 601)
    job = {"plant": {"response": ct.frd(plant, frequencies), "integrators": 1}, "time_unit": unit}
    score = el.analyze({**job, "minimize": {"hinf": {"T": 1}}}, 4, feedback="negative")
    gains = abs(ct.feedback(4 * plant)(1j * frequencies))
    assert (score.value, score.goals[0].w) == pytest.approx((gains.max(), frequencies[gains.argmax()]))
    assert score.evidence == "data"


def test_a_response_has_one_unit_by_any_route():
    data = ct.frd(1 / (s + 1) ** 3, np.logspace(-2, 2, 300))
    job = {**PID_JOB, "controller": {"structure": "pi"}, "time_unit": "min"}
    design = el.tune(**job | {"plant": data})
    assert el.tune(**job | {"plant": el.load(data)}).value == design.value
    assert el.verify(data, design)


def test_transfer_functions_serve_as_a_diagonal_and_as_a_model_to_follow():
    weight, lag = [ct.tf(2, 1), 3 / (s + 1)], 1 / (s + 1)
    assert el.analyze(
        {"plant": [[lag, 0], [0, lag]], "minimize": {"hinf": {"S": weight}}},
        np.zeros((2, 2)),
        feedback="negative",
    ).value == pytest.approx(3)
    job = {"plant": 1 / s, "minimize": {"follow": "T", "like": 1 / (s + 1)}}
    assert el.analyze(job, 1, feedback="negative").value == pytest.approx(0, abs=1e-9)


def test_a_response_comes_back():
    data = ct.frd(SYSTEMS["mimo"], np.logspace(-2, 2, 50), **NAMES)
    back = el.load(data).system
    np.testing.assert_array_equal(back.frdata, data.frdata)
    np.testing.assert_array_equal(back.omega, data.omega)
    assert (back.input_labels, back.output_labels) == tuple(NAMES.values())


def heated_rod(cells):
    """Each cell loses a little heat, and the first is heated and measured."""
    laplacian = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(cells, cells))
    first = sparse.coo_array(([1.0], ([0], [0])), shape=(cells, 1))
    return laplacian - 0.01 * sparse.eye_array(cells), first, first.T, 0


@pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning")
def test_a_sparse_plant_stays_sparse():
    # In dense form its A would take 20 GB.
    rod = heated_rod(50_000)
    plant = el.load(rod)
    assert sparse.issparse(plant.A)
    assert (rod[0] != plant.A).nnz == 0
    # The steady gain x of so long a ladder obeys x = 1/(2.01 − x).
    assert el.analyze(plant).hinf == pytest.approx((2.01 - np.sqrt(2.01**2 - 4)) / 2)


def test_a_file_its_plant_and_its_system_give_one_design():
    path = MODELS / "two_mass.yaml"
    plant, expected = el.load(path), as_json(el.synth(path))
    assert as_json(el.synth(plant)) == as_json(el.synth(str(path))) == expected
    assert as_json(el.synth(plant.system, 2, 1))["controller"] == expected["controller"]


def test_a_workspace_is_split_by_the_keywords():
    np.savez("plant.npz", **dict(zip("ABCD", FIRST_ORDER, strict=True)), scrap=np.ones(3))
    with pytest.warns(el.EigenloopWarning, match="scrap"):
        assert el.synth("plant.npz", 1, 1).value == pytest.approx(0.5**0.5)


def test_numpy_alone_is_enough():
    script = f"""
import pickle, sys
sys.modules.update(dict.fromkeys(["control", "scipy", "matplotlib", "slycot"]))
import eigenloop as el
design = pickle.loads(pickle.dumps(el.synth({FIRST_ORDER}, 1, 1)))
assert abs(design.value - 0.5**0.5) < 1e-6 and "<svg" in design._repr_html_()
keys = {{"rows": 30, "cols": 30, "entries": [[k, k, -k] for k in range(1, 31)]}}
plant = el.load({{"A": keys, "B": [1] * 30, "C": [1] * 30}})
assert abs(el.analyze(plant).abscissa + 1) < 1e-9
design.K
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "ImportError: this needs control: run `pip install control`" in run.stderr
