"""The other commands, and `load`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _figures, _options
from ._call import call, search
from ._design import Design
from ._models import Controller, Job, Measurement, Plant
from ._records import Answer
from ._results import Analysis, Fit, Reduction, Simulation, Solution, Verdict
from ._subjects import job_for, loop

if TYPE_CHECKING:
    from collections.abc import Mapping

    from matplotlib.figure import Figure
    from typing_extensions import Unpack


def analyze(
    plant: _options.System,
    controller: _options.System = None,
    *,
    feedback: _options.Feedback | None = None,
    **flags: Unpack[_options.Analyze],
) -> Analysis | Design:
    """Give the poles, zeros, norms and margins of a plant or its loop, or score a controller on a job.

    Parameters
    ----------
    plant : system, list of systems, or job
        A job is a mapping of its keys, or its file.
    controller : design, system, gain or tuned values, optional
        It closes the loop.
    feedback : {"negative", "positive"}, optional
        The sign of a controller that does not state its own, as a design and its `K` do. Beside a job it is
        needed. Elsewhere the default is u = K y.
    **flags
        The flags of ``eigenloop analyze``. `which` picks one of several plants, from 1.

    Returns
    -------
    Analysis or Design
        A score on a job is a `Design`, which has the keys of the analysis too.

    Examples
    --------
    >>> el.analyze("3/(s + 2)").hinf
    1.5
    >>> el.analyze("1/(s - 1)", 3, feedback="negative").poles
    array([-2.+0.j])
    """
    answer = call(
        "analyze", loop(("plant", "controller"), plant, controller, {"feedback": feedback, **flags})
    )
    return Design(answer) if "design" in answer else Analysis(answer["result"], answer)


def verify(
    plant: _options.System, design: Mapping[str, Any] | _options.Path, **flags: Unpack[_options.Split]
) -> Verdict:
    """Measure a design again on its plants or its job, and check its certificates.

    Beside a design from `tune`, a plant takes the place of the one in the design's `job`. One from
    `synth` remembers `nmeas` and `ncon`.

    Examples
    --------
    >>> job = {"plant": "1/(s - 1)", "minimize": {"hinf": {"S": 1, "KS": 0.1}}}
    >>> design = el.tune(**job)
    >>> el.verify(job, design).verified, el.verify("1/(s - 2)", design).verified
    (True, False)
    """
    answer = call("verify", {"design": design, **job_for(design, plant, flags)})
    return Verdict(answer["result"], answer)


def plot(
    kind: str,
    plant: _options.System,
    controller: _options.System = None,
    *,
    feedback: _options.Feedback | None = None,
    **flags: Unpack[_options.Plot],
) -> Figure:
    """Draw a plant, its loop, a goal or a block diagram as a Matplotlib figure.

    `kind` and the flags are those of ``eigenloop plot``, and the other arguments those of `analyze`.

    Examples
    --------
    >>> magnitude, phase = el.plot("bode", "exp(-s)/(s + 1)", hz=True).axes
    >>> phase.get_xlabel()
    'frequency (Hz)'
    """
    keywords = loop(("plant", "controller"), plant, controller, {"kind": kind, "feedback": feedback, **flags})
    return _figures.draw(call("plot", keywords)["figure"])


def simulate(
    job: _options.System,
    design: _options.System = None,
    *,
    feedback: _options.Feedback | None = None,
    **flags: Unpack[_options.Simulate],
) -> Simulation:
    """Give a loop's signals over time, with the controller's limits.

    Parameters
    ----------
    job, design, feedback
        As `plant`, `controller` and `feedback` for `analyze`.
    **flags
        The flags of ``eigenloop simulate``. `step` and `ramp` give each input a size or ``(size, time)``.
        `inputs` is a file, or a mapping of ``"time"`` and the inputs to arrays.

    Examples
    --------
    >>> run = el.simulate("1/s", 2, feedback="negative", step={"r": 1}, until=1)
    >>> bool(np.allclose(run.data["y"], 1 - np.exp(-2 * run.time)))
    True
    """
    answer = call("simulate", loop(("job", "design"), job, design, {"feedback": feedback, **flags}))
    return Simulation(answer["result"], answer)


def reduce(
    system: _options.System, order: int | None = None, **flags: Unpack[_options.Reduce]
) -> Reduction | Design:
    """Give a system with fewer states, by balanced truncation.

    Parameters
    ----------
    system : system or job
        It may be large and sparse.
    order : int, optional
        The number of states to keep. With neither this nor `tolerance`, there are only the Hankel values.
    **flags
        The flags of ``eigenloop reduce``.

    Returns
    -------
    Reduction or Design
        The smaller `system` and its H∞ `error`. With `controller`, that is reduced inside its loop and tuned
        again, and the result is a `Design`.

    Examples
    --------
    >>> small = el.reduce("1/(s + 1) + 0.01/(s + 100)", order=1)
    >>> small.system.nstates, small.error < 1e-4
    (1, True)
    """

    def make(answer: Answer) -> Reduction | Design:
        return Design(answer) if "design" in answer else Reduction(answer, system)

    controller = flags.get("controller")
    keywords = loop(("system", "controller"), system, controller, {"order": order, **flags})
    return make(call("reduce", keywords)) if controller is None else search("reduce", keywords, make)


def fit(response: _options.System, order: int | None = None, **flags: Unpack[_options.Fit]) -> Fit:
    """Fit a state-space model to a measured response, of this `order` or of one that it chooses.

    The flags are those of ``eigenloop fit``. ``delay=True`` estimates a delay.

    Examples
    --------
    >>> data = ct.frd(ct.tf(4, [1, 1, 4]), np.logspace(-1, 2, 60))
    >>> model = el.fit(data)
    >>> model.order, model.error < 1e-8
    (2, True)
    """
    return Fit(call("fit", {"response": response, "order": order, **flags}))


def solve(program: Mapping[str, Any] | _options.Path, **flags: Unpack[_options.Solve]) -> Solution:
    """Solve an LMI, eigenvalue or BMI program, from its keys or its YAML, JSON or SDPA file.

    The flags are those of ``eigenloop solve``. At Ctrl-C, the exception's `design` is the best point so far.

    Examples
    --------
    The largest eigenvalue of [[x, 1], [1, −x]] is least at 0:

    >>> F = {"constant": [[0, 1], [1, 0]], "linear": [np.diag([1, -1])]}
    >>> round(el.solve({"variables": 1, "minimize": {"max_eigenvalue": F}}).value, 6)
    1.0
    """
    return search("solve", {"program": program, **flags}, lambda answer: Solution(answer["result"], answer))


def load(path: _options.System, **flags: Unpack[_options.Split]) -> Any:
    """Read any file that the command reads, or any system.

    Returns
    -------
    Plant, Measurement, Design, Controller or Job
        Each can be handed to the other calls. A design's claims are as written: `verify` checks them.

    Examples
    --------
    >>> el.load("2/(s + 4)").system.dcgain().item()
    0.5
    """
    answer = call("load", {"path": path, **flags})
    kind, keys = answer["kind"], answer["model"]
    if kind == "job":
        return Job(keys, answer)
    if kind == "design":
        return Design({"design": keys})
    if kind == "plant":
        return Plant(keys, path)
    return Measurement(keys, path) if kind == "measurement" else Controller(keys)
