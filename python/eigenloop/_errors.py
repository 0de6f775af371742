"""Errors and warnings."""

import importlib
import inspect
import warnings
from collections.abc import Iterable
from types import ModuleType


class EigenloopError(Exception):
    """The base of eigenloop's errors."""


class InputError(EigenloopError, ValueError):
    """An argument or a file cannot be used. The message names it, and the cure."""


class NumericalError(EigenloopError, ArithmeticError):
    """A computation broke down, or `hinfsyn`, `h2syn` or `mixsyn` found no controller."""


class EigenloopWarning(UserWarning):
    """A doubt about a result, a fallback, or a note on how an input was read."""


def warn(messages: Iterable[str]) -> None:
    """Issue each message at the line of the user's code that led to it."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, EigenloopWarning, stacklevel=level)


def optional(name: str, instead: str) -> ModuleType:
    """Import a package that eigenloop does not depend on, or say what to do `instead`."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise ImportError(f"this needs {package}: run `pip install {package}`, or {instead}") from error
