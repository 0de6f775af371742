"""The keywords of each call, for editors and type checkers. They are the flags of its command."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from numpy.typing import ArrayLike

from ._progress import Choice

#: A system of python-control or SciPy, ``(A, B, C, D)``, a mapping with a file's keys, a formula or a path.
System: TypeAlias = Any
Path: TypeAlias = str | os.PathLike[str]
Range: TypeAlias = Sequence[float]
Signals: TypeAlias = str | int | Sequence[str | int]
Feedback: TypeAlias = Literal["negative", "positive"]
#: For each input a size, ``(size, time)``, or a list of such pairs.
Events: TypeAlias = Mapping[str, float | Sequence[float] | Sequence[Sequence[float]]]


class Reading(TypedDict, total=False):
    """How to take a MAT or NPZ file."""

    variable: str
    ignore: str | Sequence[str]
    descriptor: bool


class Split(Reading, total=False):
    """The last `nmeas` outputs of a whole system are y, and its last `ncon` inputs are u."""

    nmeas: int
    ncon: int


class Effort(TypedDict, total=False):
    """What to spend on a search."""

    seed: int
    starts: int
    threads: int
    time_limit: float
    start: System
    progress: Choice
    max_gain: float
    lower_bound: bool


class Tune(Effort, total=False):
    """The keys of a job file."""

    plant: System
    parameters: Mapping[str, Any]
    points: Path | Sequence[Mapping[str, float]]
    let: Mapping[str, str | float]
    inputs: str | Sequence[str]
    blocks: Mapping[str, System]
    controller: Mapping[str, Any] | str
    tune: Mapping[str, Any]
    minimize: Mapping[str, Any] | Sequence[Mapping[str, Any]]
    maximize: Mapping[str, Any]
    require: Mapping[str, Any] | Sequence[Mapping[str, Any]]
    dt: float
    time_unit: Literal["ms", "s", "min", "h"]
    pade: int
    name: str
    description: str


class Descent(TypedDict, total=False):
    """The variants of the method ``"descent"``."""

    steepest: bool
    penalty: bool


class Synth(Effort, Descent, Reading, total=False):
    """The problem, where there is no job."""

    objective: Literal["hinf", "h2", "abscissa", "pseudo-abscissa", "stabilize"]
    epsilon: float
    order: int | Literal["full"]
    structure: Literal["pi", "pid"]
    pattern: ArrayLike
    min_decay: float
    min_damping: float
    max_frequency: float
    band: Range
    method: Literal["auto", "descent", "centers"]


class Sweep(Synth, total=False):
    """What to vary."""

    orders: Sequence[int | str]
    limits: ArrayLike
    requirement: str | int


class Analyze(Split, total=False):
    """What to add to an analysis."""

    frequencies: ArrayLike
    which: int
    switching: bool
    mu: bool
    blocks: Sequence[str | int | tuple[int, int]]


class Plot(Split, total=False):
    """What to draw."""

    which: int
    from_: Signals
    to: Signals
    at: Signals
    open: Signals
    goal: int | str
    time: Range
    frequencies: Range
    hz: bool
    epsilon: ArrayLike
    blocks: Sequence[str | int | tuple[int, int]]


class Simulate(Split, total=False):
    """What a loop is put through."""

    step: Events
    ramp: Events
    inputs: Path | Mapping[str, ArrayLike]
    until: float
    which: int
    at: Mapping[str, float]
    signals: str | Sequence[str]
    points: int
    anti_windup: bool


class Reduce(Split, total=False):
    """How to reduce a plant, or a controller inside its loop."""

    tolerance: float
    method: Literal["truncate", "residualize"]
    control_only: bool
    which: int
    #: The rest are for reducing this controller, in place of the plant.
    controller: System
    feedback: Feedback
    seed: int
    time_limit: float
    progress: Choice


class Fit(Reading, total=False):
    """How to fit a response."""

    tolerance: float
    delay: float | bool
    weighting: Literal["relative", "absolute"]
    which: int


class Solve(Descent, total=False):
    """How to solve a program."""

    method: Literal["hybrid", "centers", "ellipsoid", "descent", "polak", "sqp", "splp"]
    tolerance: float
    time_limit: float
    progress: Choice


class Export(Split, total=False):
    """How to write a controller's code."""

    dt: float
    sampling: Literal["tustin", "zoh"]
    plant: System
    precision: Literal["double", "single"]
    limits: Range | Sequence[Range]
    anti_windup: bool
    name: str
