"""`hinfsyn`, `h2syn` and `mixsyn`, with the arguments and the results of python-control's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _foreign, _options
from ._call import search
from ._design import Design
from ._errors import InputError, NumericalError

if TYPE_CHECKING:
    import control

Conditions = NDArray[np.float64]

#: The map that each weight of `mixsyn` multiplies.
MAPS = {"w1": "S", "w2": "KS", "w3": "T"}
WITHOUT_CONTROL = "use `synth` with ``order='full'``"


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
        equation at `gam`. One is 0 where the plant is singular.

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
    return _with_loop(
        _full_order("P", {"P": P, "nmeas": nmeas, "ncon": ncon, "order": "full", "objective": "hinf"})
    )


def h2syn(P: _options.System, nmeas: int, ncon: int) -> control.StateSpace:
    """Design the H2 controller of full order, u = K y. Arguments and errors are those of `hinfsyn`.

    Examples
    --------
    >>> P = ct.ss(-1, [[1, 0, 1]], [[1], [0], [1]], [[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    >>> el.h2syn(P, 1, 1).poles().real.round(3)  # 1 − 2√2
    array([-1.828])
    """
    return _full_order("P", {"P": P, "nmeas": nmeas, "ncon": ncon, "order": "full", "objective": "h2"}).K


def mixsyn(
    g: _options.System, w1: _options.System = None, w2: _options.System = None, w3: _options.System = None
) -> tuple[control.StateSpace, control.StateSpace, tuple[float, Conditions]]:
    """Minimize the H∞ norm of w1 S, w2 K S and w3 T, stacked, by a controller of full order, u = k (r − y).

    Parameters
    ----------
    g : system
        The plant, from u to y.
    w1, w2, w3 : system or number, optional
        At least one is needed. One with a single input acts on each signal. A weight may hold an integrator.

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
    weights = {MAPS[name]: own for name, own in zip(MAPS, (w1, w2, w3), strict=True) if own is not None}
    if not weights:
        raise InputError("`w1`, `w2` or `w3`: give at least one weight")
    job = {"plant": g, "controller": {"order": "full"}, "minimize": {"hinf": weights}}
    try:
        k, cl, gam, rcond = _with_loop(_full_order("job", {"job": job}))
    except InputError as error:
        raise InputError(_about_arguments(str(error))) from None
    return k, cl, (gam, rcond)


def _full_order(name: str, keywords: Mapping[str, Any]) -> Design:
    design = search("standard", {"name": name, **keywords}, Design)
    if not design.met:
        raise NumericalError(design.reason)
    return design


def _with_loop(design: Design) -> tuple[control.StateSpace, control.StateSpace, float, Conditions]:
    answer = design._answer
    plant = answer["plants"][0]
    names = {"inputs": plant.get("disturbances"), "outputs": plant.get("performance")}
    closed = _foreign.state_space(answer["closed_loop"], design["dt"] or 0, WITHOUT_CONTROL, **names)
    return design.K, closed, design["value"], np.array(answer["rcond"])


def _about_arguments(message: str) -> str:
    """Name the arguments of `mixsyn` in place of the keys of its job."""
    for name, weighted in MAPS.items():
        for place in (f"minimize: hinf: {weighted}:", f"minimize: the weight on {weighted}:"):
            message = message.replace(f"job: {place}", f"{name}:")
    return message.replace("job: plant:", "g:")
