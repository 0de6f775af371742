"""Results whose keys are attributes."""

from __future__ import annotations

import html
import importlib.util
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ._core import Sparse

#: What a call gives, with the keys that the Rust module `calls` describes.
Answer = Mapping[str, Any]


def _attribute(owner: Mapping[str, Any], name: str) -> Any:
    # Copying and pickling ask for private names before there is any state.
    if name.startswith("_"):
        raise AttributeError(name)
    if name not in owner:
        raise AttributeError(f"{type(owner).__name__} has no `{name}`; it has {', '.join(owner)}")
    return owner[name]


class Record(dict[str, Any]):
    """A part of a result. It is a dict, and its keys are attributes too.

    Examples
    --------
    >>> goal = el.Record(name="hinf S", value=1.4)
    >>> goal.value == goal["value"]
    True
    """

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        return _attribute(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


class Result(Mapping[str, Any]):
    """The keys of a command's JSON, as attributes and as a mapping. `print` gives the report.

    Matrices are NumPy arrays that cannot be written to, poles and zeros are complex arrays, infinity is
    ``inf``, and a missing value is None.
    """

    def __init__(self, keys: Mapping[str, Any], answer: Answer | None = None) -> None:
        self._keys = keys
        self._answer = answer or {}

    def __getitem__(self, key: str) -> Any:
        return self._keys[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __getattr__(self, name: str) -> Any:
        return _attribute(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come out of a pickle writable.
        vars(self).update(from_core(state))

    # A mapping would compare arrays, which have no one truth value.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        shown = (f"{key}={self[key]!r}" for key in self._headline if self.get(key) is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    def __str__(self) -> str:
        return self._answer.get("text") or repr(self)

    def _repr_html_(self) -> str:
        return self._answer.get("html") or f"<pre>{html.escape(str(self))}</pre>"

    def _as_argument(self) -> object:
        """Give what stands for it where it is handed back to a call."""
        return self._keys

    #: The keys that `repr` shows.
    _headline: tuple[str, ...] = ()


def from_core(value: Any) -> Any:
    """Turn the native module's values into records and arrays."""
    if isinstance(value, dict):
        return Record({key: from_core(item) for key, item in value.items()})
    if isinstance(value, list):
        return [from_core(item) for item in value]
    if isinstance(value, Sparse):
        return _sparse(value)
    if isinstance(value, np.ndarray):
        # A gain that was changed in place would stand beside the proof of another.
        value.flags.writeable = False
    return value


def _sparse(matrix: Sparse) -> Any:
    """Give SciPy's sparse array, or without SciPy the keys that a file has for one."""
    rows, columns, values = matrix.entries()
    if importlib.util.find_spec("scipy") is None:
        entries = np.column_stack([rows + 1, columns + 1, values]).tolist()
        return Record(rows=matrix.shape[0], cols=matrix.shape[1], entries=entries)
    from scipy.sparse import csc_array

    return csc_array((values, (rows.astype(np.int64), columns.astype(np.int64))), shape=matrix.shape)
