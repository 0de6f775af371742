"""A user's values as those that the native module takes: what a file could hold, and arrays."""

from __future__ import annotations

import numbers
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._core import Sparse
from ._foreign import formula, set_time_unit, system_keys
from ._places import Place, fault, is_state_space, wants_formula, wants_weight, written
from ._records import Result

#: The limits of a file, checked here before any copy is made.
MOST_DEPTH = 32
MOST_ENTRIES = 16_000_000

#: A system under one of these gives its keys to the mapping, so that others can stand beside them.
HOST_KEYS = {"tf", "response"}
#: Only these may hold complex numbers.
ROOT_KEYS = {"zeros", "poles"}


def keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """Convert the value of each keyword."""
    return {name: _value(value, (name,)) for name, value in given.items()}


def _value(value: Any, place: Place) -> Any:
    if value is None or type(value) in (bool, float):
        return value
    if len(place) > MOST_DEPTH:
        raise fault(place[:2], "it is nested too deeply, or holds itself")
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
    if wants_formula(place) and (text := formula(value)) is not None:
        return text
    if (keys := system_keys(value, written(place))) is not None:
        if "response" in keys and wants_weight(place):
            raise fault(place, "a weight must be a model, and not a response; `fit` makes one")
        return _mapping(keys, place)
    if place == ("inputs",) and hasattr(value, "columns"):
        return _mapping({name: value[name] for name in value.columns}, place)
    if _is_sparse(value):
        return _sparse(value, place)
    if hasattr(value, "__array__"):
        return _array(value, place)
    raise fault(place, f"its type is {type(value).__name__}; give a system, numbers, text or a mapping")


def _text(text: str, place: Place) -> str:
    try:
        text.encode()
    except UnicodeError:
        raise fault(place, "it is not valid Unicode; rename it") from None
    return text


def _number(value: Any, place: Place) -> Any:
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        value = int(value)
    try:
        number = complex(value)
    except (OverflowError, TypeError, ValueError):
        raise fault(place, "it is no number that a float can hold") from None
    if isinstance(value, int):
        return value
    if number.imag and not ROOT_KEYS.intersection(place[-2:]):
        raise fault(place, "it is complex; give a real number")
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
    _check_agreement(hosted, own, place)
    keys = hosted | own
    if isinstance(unit := keys.get("time_unit"), str):
        set_time_unit(keys, unit.strip().lower())
    return keys


def _check_agreement(hosted: dict[str, Any], own: dict[str, Any], place: Place) -> None:
    """Refuse a key beside a system that would turn it into another system."""
    if "delay" in hosted and "delay" in own:
        raise fault((*place, "delay"), "the system has a delay already; leave this one out")
    for key, name in (("dt", "dt"), ("dt", "Ts"), ("time_unit", "time_unit")):
        if key in hosted and own.get(name, hosted[key]) != hosted[key]:
            raise fault(
                (*place, name), f"the system's own is {hosted[key]}; convert the system, or leave this out"
            )


def _is_plain_mapping(value: object) -> bool:
    return isinstance(value, Mapping) and not isinstance(value, Result)


def _sequence(items: Sequence[Any], place: Place) -> Any:
    if len(items) > MOST_ENTRIES:
        raise fault(place, f"it has over {MOST_ENTRIES} items; give fewer")
    if is_state_space(items, place):
        given = zip(("A", "B", "C", "D", "dt"), items, strict=False)
        return _mapping({key: item for key, item in given if item is not None}, place)
    return [_value(item, (*place, index)) for index, item in enumerate(items)]


def _is_sparse(value: object) -> bool:
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(value))


def _sparse(matrix: Any, place: Place) -> Sparse:
    if matrix.ndim != 2 or max(matrix.shape) > MOST_ENTRIES:
        raise fault(place, f"a sparse matrix needs two axes, each of at most {MOST_ENTRIES}")
    entries = matrix.tocoo()
    rows, columns = entries.row.astype(np.uintp), entries.col.astype(np.uintp)
    return Sparse(entries.shape, rows, columns, _real(entries.data, place))


def _array(value: Any, place: Place) -> Any:
    if np.ma.is_masked(value):
        raise fault(place, "it has masked entries; fill them")
    array = np.asarray(value)
    if array.size > MOST_ENTRIES:
        raise fault(place, f"it has over {MOST_ENTRIES} entries; store a large matrix in sparse form")
    if array.ndim == 0 or array.dtype.kind not in "biufc":
        return _value(array.tolist(), place)
    if array.ndim > 2:
        return [_array(part, (*place, index)) for index, part in enumerate(array)]
    if array.ndim == 1 and array.dtype.kind == "c" and place[-1] in ROOT_KEYS:
        return array.astype(np.complex128)
    return _real(array, place)


def _real(array: Any, place: Place) -> Any:
    if np.iscomplexobj(array) and array.imag.any():
        raise fault(place, "it is complex; give real numbers, or a response as FrequencyResponseData")
    return np.require(array.real, np.float64, "A")
