"""The results of the commands that make no design."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _figures
from ._errors import InputError, warn
from ._models import Plant
from ._records import Answer, Record, Result

if TYPE_CHECKING:
    import control
    from matplotlib.figure import Figure


class Analysis(Result):
    """Poles, zeros, norms and margins, from `analyze`."""

    _headline = ("plant", "stable", "stability", "hinf", "evidence")

    stable: bool
    poles: NDArray[np.complex128]
    hinf: float


class Verdict(Result):
    """Each check of a design, from `verify`. It is true if the design is `verified`."""

    _headline = ("verified", "value")

    verified: bool
    checks: list[Record]

    def __bool__(self) -> bool:
        return self.verified


class Solution(Result):
    """The best point of a program, and the evidence for it, from `solve`."""

    _headline = ("status", "method", "value", "lower_bound")

    status: str
    value: float | None
    x: NDArray[np.float64]


class Export(Result):
    """The file that `Design.export` wrote, and each goal before and after if it measured them."""

    _headline = ("out", "stable")

    out: str | None


class Drawn(Result):
    """A result that has one figure."""

    def plot(self) -> Figure:
        """Draw it as a Matplotlib figure."""
        return _figures.draw(self._answer["figure"])


class Modelled(Drawn):
    """A result that made a plant, and stands for that in any call."""

    def __init__(self, answer: Answer, source: object = None) -> None:
        super().__init__(answer["result"], answer)
        self._model = answer["model"] and Plant(answer["model"], source)

    @property
    def model(self) -> Plant:
        """The plant, with its split and its delays. It can be saved."""
        if not isinstance(self._model, Plant):
            raise InputError("`order`: nothing was reduced; give it, or `tolerance`")
        return self._model

    @property
    def system(self) -> control.StateSpace:
        """The plant as a python-control system, with the original's names and sample time.

        That cannot hold a delay, which is left out with a warning.
        """
        if "delay" not in self.model:
            return self.model.system
        warn(["`system` lacks the plant's delay; `model` has it"])
        return Plant({key: value for key, value in self.model.items() if key not in ("delay", "pade")}).system

    def _as_argument(self) -> object:
        return self.model


class Reduction(Modelled):
    """A smaller `system` with its measured H∞ `error`, from `reduce`. `plot` draws the Hankel values."""

    _headline = ("plant", "states", "order", "error", "bound")

    hankel: NDArray[np.float64]
    error: float
    bound: float


class Fit(Modelled):
    """A `system` that fits a response, with its misfit, from `fit`. `plot` draws it on the data."""

    _headline = ("plant", "order", "delay", "error")

    order: int
    error: float
    delay: float


class Simulation(Drawn):
    """A loop's signals over `time`, from `simulate`. `data` has the values, and `signals` the extremes."""

    _headline = ("until", "rows", "stable")

    @property
    def time(self) -> NDArray[np.float64]:
        """The recorded times, in the job's unit."""
        return np.asarray(self._answer["time"])

    @property
    def data(self) -> Any:
        """Each signal's value at those times, by its name."""
        return self._answer["signals"]
