"""`hinfsyn`, `h2syn` and `mixsyn`, with the arguments and the results of python-control's."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _foreign, _options
from ._call import call, search
from ._design import Design
from ._errors import InputError, NumericalError, optional
from ._models import Plant, remembering

if TYPE_CHECKING:
    import control

Conditions = NDArray[np.float64]

WITHOUT_CONTROL = "use `synth` with `order='full'`"


def hinfsyn(
    P: _options.System, nmeas: int, ncon: int
) -> tuple[control.StateSpace, control.StateSpace, float, Conditions]:
    """Design the H∞ controller of full order, u = K y.

    The plant may be singular or discrete. ``synth(P, nmeas, ncon, order="full")`` gives the same controller
    with its proof.

    Parameters
    ----------
    P : system
        Its last `nmeas` outputs are y, and its last `ncon` inputs are u.
    nmeas, ncon : int
        The numbers of the controller's inputs and outputs.

    Returns
    -------
    K : StateSpace
        The controller. It may have fewer states than the plant.
    CL : StateSpace
        The closed loop from w to z.
    gam : float
        The H∞ norm of `CL`, as measured. A warning says if it may be over 1% above the optimum.
    rcond : ndarray
        The reciprocal condition numbers of D12 and of D21, and estimates of those of the X and the Y Riccati
        equation at `gam`. One is 0 where the plant is singular, or where the equation's solution is zero.

    Raises
    ------
    NumericalError
        If no stabilizing controller was found.

    Examples
    --------
    >>> P = ct.ss(-1, [[1, 0, 1]], [[1], [0], [1]], [[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    >>> K, CL, gam, rcond = el.hinfsyn(P, 1, 1)
    >>> round(gam, 2)  # √3 − 1
    0.73
    """
    design = _full_order(P, nmeas, ncon, "hinf")
    answer, plant = design._answer, design._answer["plants"][0]
    names = {"inputs": plant.get("disturbances"), "outputs": plant.get("performance")}
    closed = _foreign.state_space(answer["closed_loop"], design["dt"] or 0, WITHOUT_CONTROL, **names)
    return design.K, closed, design["value"], np.array(answer["rcond"])


def h2syn(P: _options.System, nmeas: int, ncon: int) -> control.StateSpace:
    """Design the H2 controller of full order, u = K y. Arguments and errors are those of `hinfsyn`.

    It also raises if no controller cancels a continuous plant's D11, since the norm is then infinite.

    Examples
    --------
    >>> P = ct.ss(-1, [[1, 0, 1]], [[1], [0], [1]], [[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    >>> el.h2syn(P, 1, 1).poles().real.round(3)  # 1 − 2√2
    array([-1.828])
    """
    return _full_order(P, nmeas, ncon, "h2").K


def mixsyn(
    g: _options.System, w1: _options.System = None, w2: _options.System = None, w3: _options.System = None
) -> tuple[control.StateSpace, control.StateSpace, tuple[float, Conditions]]:
    """Minimize the H∞ norm of w1 S, w2 K S and w3 T, stacked, by a controller of full order, u = k (r − y).

    Parameters
    ----------
    g : system
        The plant, from u to y.
    w1, w2, w3 : system or number, optional
        At least one is needed. One with a single input acts on each signal. They must be stable and proper;
        `tune` takes others too.

    Returns
    -------
    k : StateSpace
        The controller.
    cl : StateSpace
        The closed loop from r to the weighted signals.
    info : tuple
        `gam` and `rcond`, as from `hinfsyn`.

    Examples
    --------
    Example 2.11 of Skogestad and Postlethwaite's *Multivariable Feedback Control*, first edition:

    >>> s = ct.tf("s")
    >>> g = 200 / (10 * s + 1) / (0.05 * s + 1) ** 2
    >>> k, cl, (gam, rcond) = el.mixsyn(g, (s / 1.5 + 10) / (s + 0.001), 1)
    >>> round(gam, 2)
    1.37
    """
    given = {name: own for name, own in {"w1": w1, "w2": w2, "w3": w3}.items() if own is not None}
    if not given:
        raise InputError("`w1`, `w2` or `w3`: give at least one weight")
    plant = _realized(g, "g")
    keys = _augmented(plant, {name: _weight(own, name, plant.dt) for name, own in given.items()})
    try:
        k, cl, gam, rcond = hinfsyn(keys, plant.noutputs, plant.ninputs)
    except NumericalError as error:
        raise NumericalError(f"{error}. Each weight must be stable; `tune` also takes integrators") from None
    # The augmented plant gives out r − y, so its u = k y is negative feedback around g.
    return remembering(k, "negative"), cl, (gam, rcond)


def _control() -> ModuleType:
    return optional("control", WITHOUT_CONTROL)


def _full_order(plant: _options.System, nmeas: int, ncon: int, objective: str) -> Design:
    keywords = {"P": plant, "nmeas": nmeas, "ncon": ncon, "order": "full", "objective": objective}
    design = search("standard", keywords, Design)
    if not design.met:
        raise NumericalError(design.reason)
    return design


def _realized(system: _options.System, name: str) -> control.StateSpace:
    """Give it in state space, with the states that python-control gives it where that needs no Slycot."""
    try:
        model = Plant(call("load", {"path": system})["model"]).system
    except InputError as error:
        raise InputError(re.sub(r"^`?(path|plant)`?:", f"{name}:", str(error))) from None
    if _foreign.is_instance(system, "control", "TransferFunction") and system.issiso():
        return _control().tf2ss(system, method="scipy")
    return model


def _weight(weight: _options.System, name: str, dt: float | None) -> control.StateSpace:
    """Realize it. A formula is in the plant's time, and a flat list is a diagonal."""
    if isinstance(weight, list) and weight and not isinstance(weight[0], list):
        return _control().append(*(_weight(own, name, dt) for own in weight))
    is_formula = isinstance(weight, str) and not Path(weight).is_file()
    return _realized({"tf": weight, "dt": dt} if is_formula else weight, name)


def _augmented(g: control.StateSpace, weights: Mapping[str, control.StateSpace]) -> dict[str, Any]:
    """Give the plant from r and u to the weighted signals and r − y, with the weights' states first."""
    y, u = g.noutputs, g.ninputs
    # Each of these gives a signal from the plant's state, r and u.
    output = np.hstack([g.C, np.zeros((y, y)), g.D])
    error = np.eye(y, g.nstates + y + u, g.nstates) - output
    signals = {"w1": error, "w2": np.eye(u, g.nstates + y + u, g.nstates + y), "w3": output}
    fitted = (_fitted(own, name, len(signals[name]), g.dt) for name, own in weights.items())
    w, weighted = _control().append(*fitted), np.vstack([signals[name] for name in weights])
    motion = np.hstack([g.A, np.zeros((g.nstates, y)), g.B])
    top = np.block([[w.A, w.B @ weighted], [np.zeros((g.nstates, w.nstates)), motion]])
    bottom = np.block([[w.C, w.D @ weighted], [np.zeros((y, w.nstates)), error]])
    n, names = len(top), _foreign.control_names(g)
    keys = {"A": top[:, :n], "B": top[:, n:], "C": bottom[:, :n], "D": bottom[:, n:], "dt": g.dt}
    return keys | {
        "name": "g with its weights",
        "inputs": names.get("inputs"),
        "outputs": names.get("outputs"),
    }


def _fitted(weight: control.StateSpace, name: str, signals: int, dt: float | None) -> control.StateSpace:
    """Give a weight for so many signals, which fits any time."""
    if weight.nstates and weight.dt is not None and weight.dt != (dt or 0):
        raise InputError(f"{name}: its sample time is not that of g; give both the same")
    if not weight.issiso() and weight.ninputs != signals:
        raise InputError(
            f"{name}: it has {weight.ninputs} inputs; give it {signals}, or one input and one output"
        )
    package = _control()
    timeless = package.StateSpace(weight.A, weight.B, weight.C, weight.D, None)
    return package.append(*[timeless] * (signals if weight.issiso() else 1))
