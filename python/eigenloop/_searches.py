"""The calls that search for controllers."""

from __future__ import annotations

import difflib
from typing import TYPE_CHECKING, Any

from . import _options
from ._call import search
from ._design import Design
from ._errors import InputError, warn
from ._models import signed
from ._records import Record
from ._results import Drawn

if TYPE_CHECKING:
    from collections.abc import Mapping

    from typing_extensions import Unpack

#: A keyword that is so alike to an option is taken for a slip of it, and not for a key of the job.
NEAR = 0.8


def tune(**keys: Unpack[_options.Tune]) -> Design:
    """Design a controller for a job: a structure or a block diagram, with goals.

    Parameters
    ----------
    **keys
        The keys of a job file: `plant`, `controller`, `minimize` or `maximize`, `require`, and for a diagram
        `inputs`, `blocks`, `parameters` and `tune`. Any plant, weight or block may be a system. Beside them:

        - `seed`, `starts`, `threads`, `time_limit`, `max_gain`, `lower_bound`: the flags of those names.
        - `start`: a design, a controller or tuned values to begin from. The result is no worse.
        - `progress`: True, False, or a function that takes a `Progress`. By default a search that takes over
          a second shows a bar in a notebook or a terminal.

    Returns
    -------
    Design
        On a plain plant its `K` is for u = K (r − y). If nothing was found, `met` is false, with a `reason`.

    Raises
    ------
    InputError
        If a key cannot be used.
    KeyboardInterrupt
        At Ctrl-C, with the best design so far as its `design`.

    Examples
    --------
    The fastest rise with the overshoot of a damping of 0.707:

    >>> design = el.tune(inputs="r", plant={"equations": {"y": "1/(s*(s + 2)) * u"}},
    ...                  controller={"equations": {"u": "k * (r - y)"}}, tune={"k": (0, 10)},
    ...                  minimize={"rise": "r -> y"}, require={"overshoot": "r -> y", "max": 4.3214})
    >>> round(design.tuned.k, 3)
    2.0
    """
    if not {"plant", "plants"} & keys.keys():
        raise InputError("`plant`: it is missing; give it, or hand a job's file to `synth`")
    effort = {name: value for name, value in keys.items() if name in _options.Effort.__annotations__}
    job = {name: value for name, value in keys.items() if name not in effort}
    for name in job.keys() - _options.Tune.__annotations__.keys():
        for near in difflib.get_close_matches(name, _options.Effort.__annotations__, n=1, cutoff=NEAR):
            raise InputError(f"`{name}`: there is no such keyword; did you mean `{near}`?")
    return search("tune", _with_start({"job": job, **effort}), Design)


def synth(
    plant: _options.System, nmeas: int | None = None, ncon: int | None = None, **flags: Unpack[_options.Synth]
) -> Design:
    """Design a controller u = K y for a plant, for the worst of a list of plants, or for a job's file.

    Parameters
    ----------
    plant : system, list of systems, or job
        Without w and z, the objective is the abscissa.
    nmeas, ncon : int, optional
        The last `nmeas` outputs are y and the last `ncon` inputs are u, as for `hinfsyn`.
    **flags
        The flags of ``eigenloop synth``, such as ``order=1``, ``objective="h2"`` or ``band=(0.1, 10)``, and
        `start` and `progress` as for `tune`.

    Returns
    -------
    Design
        If nothing was found, `met` is false, with a `reason`. Errors and Ctrl-C are as for `tune`.

    Examples
    --------
    For dx/dt = −x + w + u and z = (x, u), the best gain is −1, and the norm is then 1/√2:

    >>> design = el.synth(([[-1]], [[1, 1]], [[1], [0], [1]], [[0, 0], [0, 1], [0, 0]]), 1, 1)
    >>> round(design.value, 4), design.controller.D.round(2)
    (0.7071, array([[-1.]]))
    """
    split = {} if nmeas is None and ncon is None else {"nmeas": nmeas, "ncon": ncon}
    keywords = _with_start({"plant": plant, **split, **flags})
    return search("synth", keywords, lambda answer: Design({**answer, "split": split}))


class Sweep(Drawn):
    """The value at each of some `points`, from `sweep`. `plot` draws them."""

    _headline = ("plant", "requirement", "lower_bound")

    points: list[Record]

    @property
    def designs(self) -> list[Design]:
        """The design at each point."""
        return [Design({"design": own, "plants": self._answer["plants"]}) for own in self._answer["designs"]]


def sweep(
    plant: _options.System, nmeas: int | None = None, ncon: int | None = None, **flags: Unpack[_options.Sweep]
) -> Sweep:
    """Design at each of some `orders`, or at each of some `limits` of one `requirement`.

    The other arguments are those of `synth`. At Ctrl-C, the exception's `design` is the sweep so far.

    Examples
    --------
    >>> job = {"plant": "1/(s + 1)^2", "minimize": {"hinf": {"S": "1/(s + 0.1)", "KS": 0.5}}}
    >>> static, first = el.sweep(job, orders=[0, 1]).designs
    >>> first.value < static.value
    True
    """
    keywords = _with_start({"plant": plant, "nmeas": nmeas, "ncon": ncon, **flags})
    result = search("sweep", keywords, lambda answer: Sweep(answer["result"], answer))
    for point in result.points:
        warn(f"at {point.get('order', point.get('limit'))}: {warning}" for warning in point.warnings)
    return result


def _with_start(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {**keywords, "start": signed(keywords.get("start"))}
