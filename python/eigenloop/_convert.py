"""A user's values as those that the native module takes: what a file could hold, and arrays."""

from __future__ import annotations

import numbers
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._core import Sparse
from ._errors import InputError
from ._foreign import set_time_unit, system_keys
from ._records import Result

#: The limits of a file, checked here before any copy is made.
MOST_DEPTH = 32
MOST_ENTRIES = 16_000_000

#: These keywords take a system.
SYSTEM_KEYWORDS = {"P", "design", "job", "path", "start", "system"}
#: Under these keys a tuple of four matrices is a list, and no system.
LIST_KEYS = {"bounds", "imaginary", "magnitude", "phase", "program", "real"}
#: A system under one of these gives its keys to the mapping, so that others can stand beside them.
HOST_KEYS = {"tf", "response"}
#: Only these may hold complex numbers.
ROOT_KEYS = {"zeros", "poles"}

#: The keys and the indices that lead to a value.
Place = tuple[str | int, ...]


def keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """Convert the value of each keyword."""
    return {name: _value(value, (name,)) for name, value in given.items()}


def _written(place: Place) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f": {step}" for step in place).removeprefix(": ")


def _fault(place: Place, problem: str) -> InputError:
    return InputError(f"{_written(place)}: {problem}")


def _value(value: Any, place: Place) -> Any:
    if value is None or type(value) in (bool, float):
        return value
    if len(place) > MOST_DEPTH:
        raise _fault(place[:2], "it is nested too deeply, or holds itself")
    if isinstance(value, str | bytes | os.PathLike):
        return _text(os.fsdecode(value), place)
    if isinstance(value, numbers.Number | np.bool_):
        return _number(value, place)
    if isinstance(value, Result):
        return _value(value._as_argument(), place)
    if isinstance(value, Mapping):
        return _mapping(value, place)
    if isinstance(value, Sequence):
        return _sequence(value, place)
    return _object(value, place)


def _object(value: Any, place: Place) -> Any:
    if (keys := system_keys(value, _written(place))) is not None:
        return _mapping(keys, place)
    if _is_sparse(value):
        return _sparse(value, place)
    if hasattr(value, "__array__"):
        return _array(value, place)
    raise _fault(place, f"its type is {type(value).__name__}; give a system, numbers, text or a mapping")


def _text(text: str, place: Place) -> str:
    try:
        text.encode()
    except UnicodeError:
        raise _fault(place, "it is not valid Unicode; rename it") from None
    return text


def _number(value: Any, place: Place) -> Any:
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        value = int(value)
    try:
        number = complex(value)
    except (OverflowError, TypeError, ValueError):
        raise _fault(place, "it is no number that a float can hold") from None
    if isinstance(value, int):
        return value
    if number.imag and not ROOT_KEYS.intersection(place[-2:]):
        raise _fault(place, "it is complex; give a real number")
    return [number.real, number.imag] if number.imag else number.real


def _mapping(mapping: Mapping[Any, Any], place: Place) -> dict[str, Any]:
    hosted, own = {}, {}
    for key, item in mapping.items():
        # Several signals may share an equation.
        name = _text(", ".join(map(str, key)) if isinstance(key, tuple) else str(key), place)
        value = _value(item, (*place, name))
        if name in HOST_KEYS and isinstance(value, dict) and not _is_plain_mapping(item):
            hosted = value
        else:
            own[name] = value
    keys = hosted | own
    if isinstance(unit := keys.get("time_unit"), str):
        set_time_unit(keys, unit.strip().lower())
    return keys


def _is_plain_mapping(value: object) -> bool:
    return isinstance(value, Mapping) and not isinstance(value, Result)


def _sequence(items: Sequence[Any], place: Place) -> Any:
    if len(items) > MOST_ENTRIES:
        raise _fault(place, f"it has over {MOST_ENTRIES} items; give fewer")
    if isinstance(items, tuple) and len(items) in (4, 5) and _starts_system(items[0], place):
        given = zip(("A", "B", "C", "D", "dt"), items, strict=False)
        return _mapping({key: item for key, item in given if item is not None}, place)
    if len(items) > 1 and _wants_system(place) and _is_matrix(items[0]) and _is_matrix(items[1]):
        raise _fault(place, "these would be several plants; write one as the tuple (A, B, C, D)")
    return [_value(item, (*place, index)) for index, item in enumerate(items)]


def _starts_system(first: Any, place: Place) -> bool:
    """Tell whether the first of four or five items is an A. Only a matrix is sure to be one."""
    if _wants_system(place):
        return _is_matrix(first) or isinstance(first, numbers.Real | list | np.ndarray)
    return _is_matrix(first) and not LIST_KEYS.intersection(place)


def _wants_system(place: Place) -> bool:
    keys = [step for step in place if isinstance(step, str)]
    is_keyword = len(keys) == 1 and keys[0] in SYSTEM_KEYWORDS
    return is_keyword or keys[-1] in ("plant", "plants", "controller") or keys[-2:-1] == ["blocks"]


def _is_matrix(value: Any) -> bool:
    """Tell whether it is an array with two axes, or rows that begin with a number."""
    if isinstance(value, list):
        first = value[0] if value else None
        return isinstance(first, list) and all(isinstance(entry, numbers.Real) for entry in first[:1])
    return getattr(value, "ndim", None) == 2


def _is_sparse(value: object) -> bool:
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(value))


def _sparse(matrix: Any, place: Place) -> Sparse:
    if matrix.ndim != 2 or max(matrix.shape) > MOST_ENTRIES:
        raise _fault(place, f"a sparse matrix needs two axes, each of at most {MOST_ENTRIES}")
    entries = matrix.tocoo()
    rows, columns = entries.row.astype(np.uintp), entries.col.astype(np.uintp)
    return Sparse(entries.shape, rows, columns, _real(entries.data, place))


def _array(value: Any, place: Place) -> Any:
    if np.ma.is_masked(value):
        raise _fault(place, "it has masked entries; fill them")
    array = np.asarray(value)
    if array.size > MOST_ENTRIES:
        raise _fault(place, f"it has over {MOST_ENTRIES} entries; store a large matrix in sparse form")
    if array.ndim == 0 or array.dtype.kind not in "biufc":
        return _value(array.tolist(), place)
    if array.ndim > 2:
        return [_array(part, (*place, index)) for index, part in enumerate(array)]
    if array.ndim == 1 and array.dtype.kind == "c" and place[-1] in ROOT_KEYS:
        return array.astype(np.complex128)
    return _real(array, place)


def _real(array: Any, place: Place) -> Any:
    if np.iscomplexobj(array) and array.imag.any():
        raise _fault(place, "it is complex; give real numbers, or a response as FrequencyResponseData")
    return np.require(array.real, np.float64, "A")
