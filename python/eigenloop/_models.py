"""What `load` gives beside designs: plants, measurements, controllers and jobs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import _foreign, _options
from ._call import call
from ._records import Result

if TYPE_CHECKING:
    import control

#: A plant with no name of its own is called after its keyword.
STAND_IN_NAMES = {"path", "plant", "system"}
#: The attribute in which a controller's `K` remembers its sign and its time unit, for when it is handed back.
MEMORY = "_eigenloop"


class Saved(Result):
    """A result whose keys are those of a file."""

    def save(self, path: _options.Path) -> None:
        """Write it whole or not at all: as JSON if the name ends in ``.json``, else as YAML."""
        call("save", {"path": path, "values": self._keys, "files": self._answer.get("files")})


class Plant(Saved):
    """A model, with the keys of a plant file. Any call takes it with its split, its delays and its sparsity.

    Examples
    --------
    >>> plant = el.load({"A": -2, "B": 1, "C": 3, "inputs": "volts", "outputs": "speed"})
    >>> plant.A
    array([[-2.]])
    >>> plant.system.output_labels
    ['speed']
    """

    _headline = ("name", "dt")

    def __init__(self, keys: Mapping[str, Any], source: object = None) -> None:
        super().__init__(keys)
        # A file cannot say that a system fits any time, as python-control's gains do.
        self._has_any_time = _foreign.is_instance(source, "control", "LTI") and vars(source)["dt"] is None

    @property
    def system(self) -> control.StateSpace:
        """A dense python-control system from w and u to z and y. A plant with a delay has none."""
        matrices = call("join", {"plant": self})["model"]
        outputs, inputs = matrices["D"].shape
        return _foreign.state_space(
            matrices,
            self.get("dt", None if self._has_any_time else 0),
            "use the plant's own matrices",
            name=None if self["name"] in STAND_IN_NAMES else self["name"],
            states=self.get("states"),
            inputs=self._labels("disturbances", "inputs", "u", inputs),
            outputs=self._labels("performance", "outputs", "y", outputs),
        )

    def _as_argument(self) -> object:
        # Keys with no `dt` would take a job's, but a file is continuous unless it says otherwise.
        is_gain = getattr(self.get("A"), "shape", None) == (0, 0) and "delay" not in self
        return self._keys if is_gain or self._has_any_time else {"dt": 0, **self._keys}

    def _labels(self, first: str, last: str, letter: str, count: int) -> list[str]:
        """Give the names of two groups of signals, with python-control's own where there are none."""
        head, tail = self.get(first, []), self.get(last, [])
        return [*head, *(f"{letter}[{k}]" for k in range(len(head), count - len(tail))), *tail]


class Measurement(Saved):
    """A plant that is known only by its frequency response, with the keys of its plant file."""

    _headline = ("name", "dt")

    def __init__(self, keys: Mapping[str, Any], source: object = None) -> None:
        super().__init__(keys)
        data = source.get("response") if isinstance(source, dict) and "frequency" not in source else source
        self._has_own_unit = "time_unit" not in keys and _foreign.is_instance(
            data, "control", "FrequencyResponseData"
        )

    def _as_argument(self) -> object:
        return {**self._keys, "frequency": _foreign.OwnUnit("rad/s")} if self._has_own_unit else self._keys

    @property
    def system(self) -> control.FrequencyResponseData:
        """The data for python-control, in radians per time unit. It drops the counts of poles."""
        return _foreign.frequency_response(self, inputs=self.get("inputs"), outputs=self.get("outputs"))


class Controller(Saved):
    """A controller with the sign of its `feedback`, as a controller file has it."""

    _headline: tuple[str, ...] = ("feedback", "dt")

    #: The matrices A, B, C and D.
    controller: Any
    #: ``"negative"`` for u = K (r − y), and ``"positive"`` for u = K y.
    feedback: _options.Feedback
    #: Kp, Ki, Kd and Tf, if it has that structure.
    pid: Any

    @property
    def K(self) -> control.StateSpace | None:
        """A python-control system with the sign that `feedback` states, or None if there is no controller.

        Its signals have the names of the plant's y and u. Under negative feedback it reads r − y in place of
        y, so close the loop by ``control.feedback``, and not by those names.
        """
        if self.controller is None:
            return None
        system = _foreign.state_space(
            self.controller, self["dt"] or 0, "use the matrices in `controller`", **self._signals()
        )
        return remembering(system, self.feedback, self["time_unit"])

    def _signals(self) -> dict[str, Any]:
        return {key: self.controller.get(key) for key in ("inputs", "outputs")}


class Job(Result):
    """A job that was read without fault. It stands for its file or its keys in any call."""

    _headline = ("name",)

    def _as_argument(self) -> object:
        return self._answer["job"]


def remembering(
    system: control.StateSpace, feedback: str, time_unit: str | None = None
) -> control.StateSpace:
    """Let a controller's system remember what python-control has no place for."""
    setattr(system, MEMORY, (feedback, time_unit))
    return system


def signed(controller: Any, feedback: str | None = None) -> Any:
    """Give a design's `K` back its time unit, and its sign unless another is stated."""
    if (memory := getattr(controller, MEMORY, None)) is None:
        return controller
    sign, unit = memory
    model = controller if unit is None else {"tf": controller, "time_unit": unit}
    return {"controller": model, "feedback": feedback or sign}
