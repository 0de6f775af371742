"""What is expected at each place among a call's keywords, and so whether a tuple is a system or a list."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._errors import InputError

#: The keys and the indices that lead to a value.
Place = tuple[str | int, ...]

#: These keywords take a system, as do these keys at any depth.
SYSTEM_KEYWORDS = {"P", "design", "job", "path", "start", "system"}
SYSTEM_KEYS = {"controller", "plant", "plants", "tf"}
#: The maps under these goals have weights.
NORMS = {"h2", "hinf", "mu"}
#: Under these keys a tuple of four matrices is a list, and no system.
LIST_KEYS = {"bounds", "imaginary", "magnitude", "phase", "program", "real"}


def written(place: Place) -> str:
    """Give it as messages do, such as ``plant[1]: A``."""
    return "".join(f"[{step}]" if isinstance(step, int) else f": {step}" for step in place).removeprefix(": ")


def fault(place: Place, problem: str) -> InputError:
    """Make the error for a value there."""
    return InputError(f"{written(place)}: {problem}")


def _keys(place: Place) -> list[str]:
    return ["", *(step for step in place if isinstance(step, str))]


def wants_system(place: Place) -> bool:
    """Tell whether a plant, a block or a controller belongs there."""
    *_, outer, key = _keys(place)
    return key in SYSTEM_KEYS or outer == "blocks" or (not outer and key in SYSTEM_KEYWORDS)


def wants_weight(place: Place) -> bool:
    """Tell whether a weight belongs there."""
    *_, outer, key = _keys(place)
    return outer in NORMS or key in ("W1", "W2")


def wants_formula(place: Place) -> bool:
    """Tell whether it is an entry in the rows of a transfer matrix, or a model to follow."""
    is_entry = len(place) > 2 and all(isinstance(step, int) for step in place[-2:])
    return place[-1] == "like" or (is_entry and (wants_system(place) or wants_weight(place)))


def is_state_space(items: Sequence[Any], place: Place) -> bool:
    """Tell whether it is ``(A, B, C, D)`` or ``(A, B, C, D, dt)``. Refuse what looks like a slip of that."""
    if len(items) < 2:
        return False
    first, is_tuple, is_system = items[0], isinstance(items, tuple), wants_system(place)
    if is_tuple and len(items) in (4, 5):
        # As a weight, four plain numbers are a diagonal.
        if is_system and (_is_row(first) or isinstance(first, numbers.Real)):
            return True
        return _is_matrix(first) and not LIST_KEYS.intersection(place)
    if is_system and _is_matrix(first) and _is_matrix(items[1]):
        raise fault(place, "these would be several plants; write one as the tuple (A, B, C, D)")
    if is_tuple and (is_system or wants_weight(place)) and _is_row(first):
        raise fault(place, 'a tuple is (A, B, C, D); write {"num": ..., "den": ...}, or a gain as an array')
    return False


def _is_row(value: Any) -> bool:
    """Tell whether it is a flat list that is empty or begins with a number."""
    if isinstance(value, np.ndarray):
        return value.ndim == 1
    return isinstance(value, list | tuple) and all(isinstance(entry, numbers.Number) for entry in value[:1])


def _is_matrix(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and _is_row(value[0])
    return getattr(value, "ndim", None) == 2
