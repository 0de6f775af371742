"""`hinfsyn`, `h2syn` and `mixsyn` in place of python-control's."""

import importlib
import sys
from types import SimpleNamespace

import control as ct
import numpy as np
import pytest
from scipy import linalg
from support import assert_same_response, random_system, response, s

import eigenloop as el

FREQUENCIES = np.logspace(-3, 4, 29)


class ByResponse:
    """Stands in for `numpy.testing`. Of each four matrices in a row, it compares the transfer functions."""

    def __init__(self):
        self.matrices, self.systems = [], 0

    def assert_allclose(self, actual, expected, **tolerances):
        if np.ndim(actual) < 2:
            return np.testing.assert_allclose(actual, expected, **tolerances)
        self.matrices.append((actual, expected))
        if len(self.matrices) == 4:
            ours, theirs = (ct.ss(*own) for own in zip(*self.matrices, strict=True))
            assert_same_response(ours, theirs, FREQUENCIES, 1e-7, 1e-12)
            self.matrices, self.systems = [], self.systems + 1
        return None

    assert_array_almost_equal = assert_allclose


@pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning", "ignore:connect")
@pytest.mark.parametrize(
    ("group", "test", "systems"),
    [("TestHinf", "testHinfsyn", 2), ("TestH2", "testH2syn", 1), ("TestMixsyn", "testSiso", 2)],
)
def test_python_controls_own_tests_pass(group, test, systems, monkeypatch):
    # Their settings would skip these tests without Slycot.
    monkeypatch.setitem(sys.modules, "control.tests.conftest", SimpleNamespace(slycotonly=lambda test: test))
    theirs, testing = importlib.import_module("control.tests.robust_test"), ByResponse()
    for name in ("hinfsyn", "h2syn", "mixsyn"):
        monkeypatch.setattr(theirs, name, getattr(el, name))
    monkeypatch.setattr(theirs, "np", SimpleNamespace(testing=testing))
    getattr(getattr(theirs, group)(), test)()
    assert testing.systems == systems


def regular_plant(seed, dt=0):
    """Draw one with two each of u and y, a cost on each u and a noise on each y."""
    core, zero, one = random_system(np.random.default_rng(seed), 4, 4, 4, dt), np.zeros((2, 2)), np.eye(2)
    b = np.hstack([core.B[:, :2], np.zeros((4, 2)), core.B[:, 2:]])
    c = np.vstack([core.C[:2], np.zeros((2, 4)), core.C[2:]])
    d = np.block([[zero, zero, zero], [zero, zero, one], [zero, one, zero]])
    return ct.ss(1.2 * core.A if dt else core.A + 0.5 * np.eye(4), b, c, d, dt)


@pytest.mark.parametrize("dt", [0, 0.1])
@pytest.mark.parametrize("seed", range(5))
def test_hinfsyn_returns_the_loop_of_its_controller_and_the_norm_of_that(seed, dt):
    plant = regular_plant(seed, dt)
    k, closed, gamma, rcond = el.hinfsyn(plant, 2, 2)
    assert k.dt == closed.dt == dt
    assert_same_response(closed, plant.lft(k, 2, 2), FREQUENCIES, 1e-7)
    assert (abs(closed.poles()) < 1 if dt else closed.poles().real < 0).all()
    gains = np.linalg.norm(response(closed, np.logspace(-4, 3, 4000)), 2, axis=(0, 1))
    assert gains.max() == pytest.approx(gamma, rel=1e-4)
    assert list(rcond[:2]) == pytest.approx([1, 1])
    assert ((rcond[2:] > 0) & (rcond[2:] <= 1)).all()


@pytest.mark.parametrize("seed", range(40))
def test_h2syn_is_the_lqg_controller(seed):
    plant = regular_plant(seed)
    a, b1, b2, c1, c2 = plant.A, plant.B[:, :2], plant.B[:, 4:], plant.C[:2], plant.C[4:]
    regulator = b2.T @ linalg.solve_continuous_are(a, b2, c1.T @ c1, np.eye(2))
    observer = linalg.solve_continuous_are(a.T, c2.T, b1 @ b1.T, np.eye(2)) @ c2.T
    expected = ct.ss(a - b2 @ regulator - observer @ c2, observer, -regulator, 0)
    assert_same_response(el.h2syn(plant, 2, 2), expected, FREQUENCIES, 1e-6)


def test_rcond_of_one_state_has_a_closed_form():
    *_, gamma, rcond = el.hinfsyn(
        ct.ss(-1, [[1, 0, 1]], [[1], [0], [1]], [[0, 0, 0], [0, 0, 1], [0, 1, 0]]), 1, 1
    )
    # For 2 a x + g x² + q = 0, relative changes of a, g and q move x by at most this many times as much.
    a, g, q = -1, gamma**-2 - 1, 1
    pole = -np.sqrt(a**2 - g * q)
    x = (pole - a) / g
    condition = (2 * abs(a) * x + abs(g) * x**2 + q) / (2 * abs(pole) * x)
    np.testing.assert_allclose(rcond, [1, 1, 1 / condition, 1 / condition])


@pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning")
def test_a_singular_plant_is_solved_and_its_rcond_says_so():
    *_, gamma, rcond = el.hinfsyn(ct.ss(-1, [[1, 0, 1]], [[1], [1]], [[0, 0, 0], [0, 1, 0]]), 1, 1)
    # With free control, what is left is the error of the best filter.
    assert gamma == pytest.approx(0.5**0.5, rel=0.01)
    assert (rcond[0], rcond[2]) == (0, 0)


def test_mixsyn_takes_a_transfer_matrix_and_weights_of_any_shape():
    g = ct.tf(
        [[[1], [2]], [[-1], [3]]], [[[1, 1], [1, 2]], [[1, 3], [1, 1]]], inputs=["a", "b"], outputs=["c", "d"]
    )
    w1, w3 = (s / 2 + 1) / (s + 0.01), ct.ss(-10, [[1, 2]], -10, [[1, 2]])
    k, closed, (gamma, _) = el.mixsyn(g, w1, 0.1, w3)
    assert (k.input_labels, k.output_labels) == (["c", "d"], ["a", "b"])
    for point in 1j * FREQUENCIES:
        sensitivity = np.linalg.inv(np.eye(2) + g(point) @ k(point))
        rows = [w1(point) * sensitivity, 0.1 * k(point) @ sensitivity, w3(point) @ (np.eye(2) - sensitivity)]
        np.testing.assert_allclose(closed(point), np.vstack(rows), atol=1e-7)
        assert np.linalg.norm(np.vstack(rows), 2) <= gamma * (1 + 1e-7)


def test_mixsyn_keeps_a_sample_time():
    k, closed, _ = el.mixsyn(ct.tf(1, [1, -0.5], 0.1), ct.tf([0.5, -0.3], [1, -0.99], 0.1), ct.tf(1, 1))
    assert k.dt == closed.dt == 0.1
    again = el.mixsyn(ct.tf(1, [1, -0.5], 0.1), "(0.5*z - 0.3)/(z - 0.99)", [1])[0]
    assert_same_response(again, k, FREQUENCIES, 1e-3)


def test_mixsyns_controller_is_known_to_be_negative_feedback():
    g = 1 / (s - 1)
    k = el.mixsyn(g, 1 / (s + 0.1), 1)[0]
    assert ct.feedback(g * k).poles().real.max() == pytest.approx(el.analyze(g, k).abscissa)
    assert el.analyze(g, k).stable


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({}, "at least one weight"),
        ({"w2": ct.ss(-np.eye(2), np.eye(2), np.eye(2), 0)}, "w2: it has 2 inputs"),
        ({"w1": ct.tf(1, [1, 0.5], 0.1)}, "w1: its sample time"),
        ({"w3": s + 1}, "w3: "),
    ],
)
def test_bad_weights_are_value_errors(weights, words):
    with pytest.raises(ValueError, match=words):
        el.mixsyn(1 / (s + 1), **weights)


def test_they_raise_where_nothing_is_found():
    hopeless = ct.ss(1, [[1, 0]], [[1], [1]], [[0, 1], [1, 0]])
    for call in [
        lambda: el.hinfsyn(hopeless, 1, 1),
        lambda: el.h2syn(hopeless, 1, 1),
        lambda: el.mixsyn(1 / s, 1 / (s - 1)),
    ]:
        with pytest.raises(el.NumericalError, match="no stabilizing controller"):
            call()
