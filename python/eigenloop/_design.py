"""A design: its controller, its proofs, and what can be made of it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _figures, _options
from ._call import call
from ._errors import InputError, warn
from ._models import Controller
from ._records import Answer, Record
from ._results import Export

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from typing_extensions import Unpack

#: The figure of a goal may be named as its file is.
NUMBERED = re.compile(r"(goal|ranges)-(\d+)")


class Design(Controller):
    """A controller with its measured values and proofs, or the `reason` that none was found.

    It has the keys of the command's JSON as attributes. `print` gives its report, and a notebook shows
    that with its plots. It can be pickled.

    Examples
    --------
    >>> design = el.tune(plant="1/(s + 1)", controller={"structure": "pi"},
    ...                  minimize={"hinf": {"GS": "1/s"}}, require={"hinf": "KS", "max": 5})
    >>> [goal.name for goal in design.goals]
    ['hinf GS', 'hinf KS']
    >>> design.pid.Kp.shape, design.K.nstates
    ((1, 1), 1)
    """

    _headline = ("plant", "met", "value", "evidence", "status", "reason")

    #: Whether the controller stabilizes every plant and meets every requirement.
    met: bool
    #: What is known, when `met` is false.
    reason: str | None
    #: The objective, measured on the closed loop.
    value: float | None
    #: How far that can be trusted: ``"proved"``, ``"measured"``, ``"estimated"`` or ``"data"``.
    evidence: str
    #: No controller of any order does better.
    lower_bound: float | None
    #: Why the search stopped.
    status: str
    goals: list[Record]
    plants: list[Record]
    warnings: list[str]

    def __init__(self, answer: Answer) -> None:
        super().__init__(answer.get("result", answer["design"]), answer)

    @property
    def tuned(self) -> Any:
        """The value of each tunable of a diagram, or None."""
        return self.get("tuned")

    @property
    def robust(self) -> Any:
        """What is known of a diagram's stability over its ranges, or None."""
        return self.get("robust")

    @property
    def job(self) -> Any:
        """The keys or the file of the job that it was just tuned for, to hand to other calls; or None."""
        return self._answer.get("job")

    def save(self, path: _options.Path) -> None:
        """Write the design file, as JSON if the name ends in ``.json``, else as YAML.

        It never replaces a file that its plant or job was read from. A search that found nothing leaves an
        older design alone.
        """
        if self.controller is None and self.tuned is None and Path(path).is_file():
            warn([f"{path} is left as it was, since no controller was found"])
        else:
            super().save(path)

    def export(self, path: _options.Path, **options: Unpack[_options.Export]) -> Export:
        """Write the controller as C, MATLAB or Python, by the ending ``.c``, ``.m`` or ``.py``.

        The keywords are the flags of ``eigenloop convert``: `dt` samples it, in seconds, and `plant` measures
        the sampled and rounded controller again on that plant or job.

        Raises
        ------
        InputError
            If the loop with `plant` is then unstable. Nothing is written.
        """
        answer = call("export", {"design": self, "path": path, **options})
        result = Export(answer["result"], answer)
        if result.out is None:
            problem = f"the exported controller does not stabilize it, so {path} was not written"
            raise InputError(f"`plant`: {problem}; try a shorter `dt`, or double `precision`")
        return result

    def plot(self, kind: str, plant: _options.System = None, **options: Unpack[_options.Plot]) -> Figure:
        """Draw the loop as a Matplotlib figure, which can be restyled.

        Parameters
        ----------
        kind : str
            ``"poles"``, ``"bode"``, ``"sigma"``, ``"step"``, ``"nyquist"``, ``"sensitivity"``,
            ``"pseudospectra"``, ``"mu"``, ``"convergence"``, ``"diagram"``, ``"goal-N"`` or ``"ranges-N"``.
        plant : system or job, optional
            Needed only by a design from a file, unless that is a diagram's.
        **options
            The flags of ``eigenloop plot``, such as ``hz=True`` or ``time=(0, 5)``.
        """
        chosen: dict[str, Any] = {"kind": kind}
        if kind == "convergence":
            chosen = {"convergence": True}
        elif numbered := NUMBERED.fullmatch(str(kind)):
            chosen = {"kind": numbered[1], "goal": numbered[2]}
        return _figures.draw(call("draw", {**self._with(plant), **chosen, **options})["figure"])

    def report(self, path: _options.Path, plant: _options.System = None, *, hz: bool = False) -> None:
        """Write the report with its plots as one self-contained HTML page. `plant` is as for `plot`."""
        page = self._written("page", plant, hz=hz)
        call("save", {"path": path, "text": page, "files": self._answer.get("files")})

    def __str__(self) -> str:
        return self._answer.get("text") or self._written("text")

    def _repr_html_(self) -> str:
        return self._written("html")

    def _written(self, form: str, plant: _options.System = None, *, hz: bool = False) -> str:
        return str(call("report", {**self._with(plant), "form": form, "hz": hz})["text"])

    def _with(self, plant: _options.System) -> Mapping[str, Any]:
        return {"design": self, "plant": self._answer.get("plants") if plant is None else plant}

    def _as_argument(self) -> object:
        return self._answer["design"]

    def _signals(self) -> dict[str, Any]:
        if not (plants := self._answer.get("plants")):
            return super()._signals()
        return {"inputs": plants[0].get("outputs"), "outputs": plants[0].get("inputs")}
