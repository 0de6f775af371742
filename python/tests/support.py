"""What the tests share. They run against the installed package."""

import json
import os
import subprocess
import sysconfig
from collections.abc import Mapping
from pathlib import Path

import control as ct
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
MODELS = ROOT / "models"
DATA = Path(os.environ.get("EIGENLOOP_DATA", ROOT.parent / "shared")).resolve()
#: The program to compare with. By default it is the one that came with the package.
COMMAND = os.environ.get("EIGENLOOP_COMMAND", Path(sysconfig.get_path("scripts")) / "eigenloop")
#: The clock differs from run to run, and messages name flags in one place and keywords in the other.
UNLIKE = {"seconds", "warnings", "reason", "detail", "out"}

s = ct.tf("s")

#: dx/dt = −x + w + u, z = (x, u), y = x. The best gain is −1, for a norm of 1/√2.
FIRST_ORDER = ([[-1]], [[1, 1]], [[1], [0], [1]], [[0, 0], [0, 1], [0, 0]])

PID_JOB = {
    "plant": 1 / (s + 1) ** 3,
    "controller": {"structure": "pid", "fixed": {"Tf": 0.1}},
    "minimize": {"hinf": {"GS": 1 / s}},
    "require": [{"hinf": "S", "max": 1.4}],
}


def command(*arguments):
    return subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", check=False)


def printed(*arguments):
    return as_json(json.loads(command(*arguments, "--json").stdout))


def as_json(value):
    """Spell a result as the command's JSON does, without the keys that may differ."""
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items() if key not in UNLIKE}
    if isinstance(value, np.ndarray):
        return as_json(value.tolist() if value.size else [])
    if isinstance(value, list):
        return [as_json(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    return str(value) if isinstance(value, float) and np.isinf(value) else value


def response(system, frequencies):
    """Evaluate it with python-control, outputs by inputs by frequencies."""
    points = 1j * np.asarray(frequencies)
    return system(np.exp(points * system.dt) if system.dt else points, squeeze=False)


def assert_same_response(system, expected, frequencies, rtol=1e-9, atol=0.0):
    """Compare them at each frequency, beside the largest entry there."""
    ours, theirs = response(system, frequencies), response(expected, frequencies)
    assert ours.shape == theirs.shape
    np.testing.assert_array_less(
        abs(ours - theirs).max((0, 1)), rtol * abs(theirs).max((0, 1)) + atol + 1e-300
    )


def random_system(rng, states, outputs, inputs, dt=0):
    """Draw a stable one."""
    a = rng.normal(size=(states, states))
    poles = np.linalg.eigvals(a)
    a = a * 0.9 / abs(poles).max() if dt else a - (poles.real.max() + 0.3) * np.eye(states)
    b, c, d = (rng.normal(size=size) for size in [(states, inputs), (outputs, states), (outputs, inputs)])
    return ct.ss(a, b, c, d, dt)
