"""Showing how a search is getting on."""

from __future__ import annotations

import html
import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from ._errors import InputError

#: Unless it is asked for, nothing is shown for so many seconds, so that a short search stays silent.
PATIENCE = 1.0
#: The bar is drawn again after so many seconds.
REFRESH = 0.2
WIDTH = 20


class Progress(NamedTuple):
    """What a function that is given as `progress` sees, some twenty times a second and at the end."""

    #: The iterations so far, over all starts.
    iteration: int
    #: The best value so far, as the search sees it: an estimate. It is ``inf`` until there is one.
    value: float
    #: The time since the call began.
    seconds: float


#: True for a bar, False for none, None for one in a notebook or a terminal, or a function.
Choice = bool | Callable[[Progress], object] | None


class Display:
    """Passes progress on to the user's function, or draws it as a bar."""

    def __init__(self, choice: Choice, time_limit: object) -> None:
        if not (choice is None or isinstance(choice, bool) or callable(choice)):
            raise InputError("`progress`: it takes True, False, or a function of the progress")
        self._choice = choice
        self._limit = float(time_limit) if isinstance(time_limit, int | float) and time_limit > 0 else None
        self._due = 0.0 if choice is True else PATIENCE
        self._line = ""
        self._cell: Any = None

    def show(self, progress: Progress) -> None:
        """Take the latest progress."""
        if callable(self._choice):
            self._choice(progress)
        elif self._choice is not False and progress.seconds >= self._due:
            self._due = progress.seconds + REFRESH
            if _is_notebook():
                self._draw_in_cell(progress)
            elif sys.stderr is not None and (self._choice or sys.stderr.isatty()):
                self._draw_in_terminal(progress)

    def close(self) -> None:
        """Take the bar away."""
        if self._cell is not None:
            self._cell.update({"text/plain": ""}, raw=True)
        if self._line:
            print("\r" + " " * len(self._line), end="\r", file=sys.stderr, flush=True)

    def _share(self, progress: Progress) -> float | None:
        """Give the share of the time limit that is spent. Without one, nobody knows the end."""
        return None if self._limit is None else min(progress.seconds / self._limit, 1.0)

    def _draw_in_cell(self, progress: Progress) -> None:
        share, words = self._share(progress), _words(progress)
        bar = "<progress></progress>" if share is None else f'<progress value="{share:.3f}"></progress>'
        forms = {"text/html": f"{bar} {html.escape(words)}", "text/plain": words}
        if self._cell is None:
            self._cell = sys.modules["IPython.display"].display(forms, raw=True, display_id=True)
        else:
            self._cell.update(forms, raw=True)

    def _draw_in_terminal(self, progress: Progress) -> None:
        share = self._share(progress)
        if share is None:
            bar = " " * (int(progress.seconds / REFRESH) % WIDTH) + "#"
        else:
            bar = "#" * round(share * WIDTH)
        self._line = f"[{bar:{WIDTH}}] {_words(progress)}".ljust(len(self._line))
        print("\r" + self._line, end="", file=sys.stderr, flush=True)


def _words(progress: Progress) -> str:
    state = (
        f"best estimate {progress.value:.6g}" if math.isfinite(progress.value) else "no feasible point yet"
    )
    return f"{progress.seconds:.0f} s, iteration {progress.iteration}, {state}"


def _is_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    return getattr(shell, "kernel", None) is not None
