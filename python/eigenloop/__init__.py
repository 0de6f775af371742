"""Static and low-order controller design, with proofs that anyone can check.

`tune` designs for a job, and `synth` for a plant. Systems may be those of python-control or SciPy, a tuple
``(A, B, C, D)``, a mapping with a file's keys, a formula or a path.

Examples
--------
>>> import control as ct
>>> import eigenloop as el
>>> s = ct.tf("s")
>>> G = 1 / (s + 1) ** 3
>>> design = el.tune(plant=G, controller={"structure": "pid", "fixed": {"Tf": 0.1}},
...                  minimize={"hinf": {"GS": 1 / s}}, require=[{"hinf": "S", "max": 1.4}])
>>> design.met, design.feedback, design.evidence
(True, 'negative', 'proved')
>>> loop = ct.feedback(design.K * G)
"""

from ._commands import analyze, fit, load, plot, reduce, simulate, solve, verify
from ._core import VERSION
from ._design import Design
from ._errors import EigenloopError, EigenloopWarning, InputError, NumericalError
from ._models import Controller, Job, Measurement, Plant
from ._progress import Progress
from ._records import Record, Result
from ._results import Analysis, Export, Fit, Reduction, Simulation, Solution, Verdict
from ._robust import h2syn, hinfsyn, mixsyn
from ._searches import Sweep, sweep, synth, tune

__version__: str = VERSION

__all__ = [
    "Analysis",
    "Controller",
    "Design",
    "EigenloopError",
    "EigenloopWarning",
    "Export",
    "Fit",
    "InputError",
    "Job",
    "Measurement",
    "NumericalError",
    "Plant",
    "Progress",
    "Record",
    "Reduction",
    "Result",
    "Simulation",
    "Solution",
    "Sweep",
    "Verdict",
    "__version__",
    "analyze",
    "fit",
    "h2syn",
    "hinfsyn",
    "load",
    "mixsyn",
    "plot",
    "reduce",
    "simulate",
    "solve",
    "sweep",
    "synth",
    "tune",
    "verify",
]

# Tracebacks and pickles then name the package, and not the private module that holds a class today.
for _public in (globals()[_name] for _name in __all__):
    if isinstance(_public, type):
        _public.__module__ = __name__
