"""Running one call of the native module: its progress, its warnings, and Ctrl-C."""

from __future__ import annotations

import contextlib
import functools
import math
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from . import _convert
from ._core import Task
from ._errors import EigenloopError, EigenloopWarning, warn
from ._progress import Display, Progress
from ._records import Answer, from_core

T = TypeVar("T")

#: Python hears Ctrl-C between waits of so many seconds.
POLL = 0.05
#: After Ctrl-C, a search has so many seconds to measure its best point before the exception goes on.
GRACE = 0.7


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, where ending the search and measuring its design take longer than the exception may wait."""

    def __init__(self, task: Task, make: Callable[[Answer], object]) -> None:
        super().__init__("the search is still ending, and `design` waits for its result")
        self._task, self._make = task, make

    @functools.cached_property
    def design(self) -> Any:
        """The best so far, once it is measured."""
        _wait(self._task)
        return _best(self._task, self._make)

    def __reduce__(self) -> tuple[Any, ...]:
        return KeyboardInterrupt, (), {"design": self.design}


def call(name: str, keywords: Mapping[str, Any]) -> Answer:
    """Run a call that has nothing to give when it is interrupted. Its thread then ends by itself."""
    task = Task(name, _convert.keywords(keywords))
    try:
        _wait(task)
    finally:
        task.interrupt()
    return _announced(from_core(task.answer()))


def search(name: str, keywords: Mapping[str, Any], make: Callable[[Answer], T]) -> T:
    """Run a search, and `make` its result. Ctrl-C carries that of the best point so far as `design`."""
    keywords = dict(keywords)
    display = Display(keywords.pop("progress", None), keywords.get("time_limit"))
    task = None
    try:
        task = Task(name, _convert.keywords(keywords))
        _follow(task, display)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["design"] = None if task is None else _salvaged(task, make)
        raise
    finally:
        if task is not None:
            task.interrupt()
        display.close()
    return make(_announced(from_core(task.answer())))


def _salvaged(task: Task, make: Callable[[Answer], T]) -> T | None:
    """End a search, and give its result. If that takes long, raise the exception that can wait for it."""
    task.interrupt()
    # Ctrl-C is often pressed twice, which must not lose the design.
    has_ended = False
    with contextlib.suppress(KeyboardInterrupt):
        has_ended = task.wait(GRACE)
    if not has_ended:
        raise Interrupted(task, make) from None
    return _best(task, make)


def _wait(task: Task) -> None:
    while not task.wait(POLL):
        pass


def _follow(task: Task, display: Display) -> None:
    began, has_ended = time.monotonic(), False
    while not has_ended:
        has_ended = task.wait(POLL)
        iteration, value = task.progress() or (0, math.inf)
        display.show(Progress(iteration, value, time.monotonic() - began))


def _best(task: Task, make: Callable[[Answer], T]) -> T | None:
    try:
        answer = from_core(task.answer())
    except EigenloopError:
        return None
    # Where warnings are errors, one must not take the place of the interrupt.
    with contextlib.suppress(EigenloopWarning):
        _announced(answer)
    return make(answer)


def _announced(answer: Answer) -> Answer:
    result = answer.get("result") or answer.get("design") or {}
    warn([*answer["notes"], *result.get("warnings", ())])
    return answer
