"""The systems of python-control and SciPy, to the keys of a plant file and back.

Neither package is imported to recognize its objects: if it is not loaded, there are none.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import InputError, optional

if TYPE_CHECKING:
    import control

#: The names that python-control makes up. They are left out, so that a diagram knows u and y as usual.
GENERIC_SYSTEM = re.compile(r"sys\[\d+\].*")
GENERIC_SIGNAL = re.compile(r"[uyx]\[\d+\]")

#: The symbols of the time units that a job may spell out.
SYMBOLS = {"milliseconds": "ms", "seconds": "s", "minutes": "min", "hours": "h"}


class OwnUnit(str):
    """The unit of a response's frequencies, which like a model's poles are in radians per time unit."""


def set_time_unit(values: Any, unit: str) -> None:
    """Give the responses among converted `values` the time unit of the job or the plant around them."""
    if isinstance(values, dict) and isinstance(values.get("frequency"), OwnUnit):
        values["frequency"] = f"rad/{SYMBOLS.get(unit, unit)}"
    elif isinstance(values, dict | list):
        for item in values.values() if isinstance(values, dict) else values:
            set_time_unit(item, unit)


def is_instance(value: object, module: str, *names: str) -> bool:
    """Tell whether a value is of one of these classes, without importing their module."""
    loaded = sys.modules.get(module)
    # A user's own module may be called `control` too.
    return any(isinstance(value, getattr(loaded, name, ())) for name in names)


def system_keys(system: Any, place: str) -> dict[str, Any] | None:
    """Give the keys of a plant file for another package's system, or None for any other value."""
    if is_instance(system, "control", "InputOutputSystem"):
        return _with_time(_control_body(system, place), system.dt) | control_names(system)
    if is_instance(system, "scipy.signal", "lti", "dlti"):
        return _with_time(_scipy_body(system), system.dt or 0)
    return None


def _control_body(system: Any, place: str) -> dict[str, Any]:
    if is_instance(system, "control", "StateSpace"):
        return _matrices(system)
    if is_instance(system, "control", "TransferFunction"):
        return _transfer(system.num, system.den, system.dt)
    if is_instance(system, "control", "FrequencyResponseData"):
        # Before python-control 0.10.2 it had only the second name.
        values = system.frdata if hasattr(system, "frdata") else system.fresp
        lists = {"frequencies": system.omega, "real": values.real, "imaginary": values.imag}
        return {"response": lists, "frequency": OwnUnit("rad/s")}
    raise InputError(f"{place}: this system is not linear; give what its `linearize` returns")


def _scipy_body(system: Any) -> dict[str, Any]:
    if is_instance(system, "scipy.signal", "StateSpace"):
        return _matrices(system)
    if is_instance(system, "scipy.signal", "ZerosPolesGain") and np.size(system.gain) == 1:
        return {"zeros": system.zeros, "poles": system.poles, "gain": np.ravel(system.gain)[0]}
    transfer = system.to_tf()
    numerators = np.atleast_2d(transfer.num)
    return _transfer([[row] for row in numerators], [[transfer.den]] * len(numerators), system.dt)


def _matrices(system: Any) -> dict[str, Any]:
    return {key: getattr(system, key) for key in ("ABCD" if np.size(system.A) else "D")}


def _transfer(numerators: Any, denominators: Any, dt: float | None) -> dict[str, Any]:
    rows = [list(zip(*row, strict=True)) for row in zip(numerators, denominators, strict=True)]
    if len(rows) == len(rows[0]) == 1:
        return {"num": rows[0][0][0], "den": rows[0][0][1]}
    if all(len(num) == len(den) == 1 for row in rows for num, den in row):
        return {"D": np.array([[num[0] / den[0] for num, den in row] for row in rows])}
    return {"tf": [[_ratio(num, den, dt) for num, den in row] for row in rows]}


def formula(system: Any) -> str | None:
    """Write out python-control's transfer function of one input and one output; None for any other value."""
    is_one = is_instance(system, "control", "TransferFunction") and system.issiso() and system.dt is not True
    return _ratio(system.num[0][0], system.den[0][0], system.dt) if is_one else None


def _ratio(numerator: Sequence[float], denominator: Sequence[float], dt: float | None) -> str:
    return "/".join(_polynomial(own, "z" if dt else "s") for own in (numerator, denominator))


def _polynomial(coefficients: Sequence[float], variable: str) -> str:
    powers = range(len(coefficients) - 1, -1, -1)
    numbers = (float(value) if value.imag == 0 else value for value in np.asarray(coefficients))
    terms = [f"({value})*{variable}^{power}" for value, power in zip(numbers, powers, strict=True) if value]
    return f"({' + '.join(terms) or 0})"


def _with_time(keys: dict[str, Any], dt: float | None) -> dict[str, Any]:
    """Add the sample time. A gain that has none fits any time, as it does in a file."""
    is_gain = set(keys) == {"D"} or ("num" in keys and len(keys["num"]) == len(keys["den"]) == 1)
    return keys if dt is None or (is_gain and not dt) else keys | {"dt": dt}


def control_names(system: Any) -> dict[str, Any]:
    """Give the names that a python-control system and its signals have been given."""
    signals = [
        ("inputs", system.input_labels, system.ninputs),
        ("outputs", system.output_labels, system.noutputs),
        ("states", system.state_labels, system.nstates),
    ]
    names: dict[str, Any] = {
        key: labels
        for key, labels, count in signals
        if len(labels) == count and not all(GENERIC_SIGNAL.fullmatch(label) for label in labels)
    }
    return names if GENERIC_SYSTEM.fullmatch(system.name) else names | {"name": system.name}


def state_space(
    matrices: Mapping[str, Any], dt: float | None, instead: str, **names: Any
) -> control.StateSpace:
    """Make python-control's system of the keys A, B, C and D. Without that package, use `instead`."""
    package = optional("control", instead)
    return package.StateSpace(*(np.array(matrices[key]) for key in "ABCD"), dt, **_allowed(names))


def frequency_response(keys: Mapping[str, Any], **names: Any) -> control.FrequencyResponseData:
    """Make python-control's data of the keys of a measured plant."""
    package, lists = optional("control", "use the arrays in `response`"), keys["response"]
    values = np.array(lists["real"]) + 1j * np.array(lists["imaginary"])
    return package.FrequencyResponseData(values, lists["frequencies"], keys.get("dt", 0), **_allowed(names))


def _allowed(names: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the names that are missing, and replace the dots that python-control forbids."""
    return {
        key: own.replace(".", "_") if isinstance(own, str) else [name.replace(".", "_") for name in own]
        for key, own in names.items()
        if own
    }
