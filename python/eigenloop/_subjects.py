"""The plant or the job that a design is put beside."""

import contextlib
import os
from collections.abc import Mapping
from typing import Any

from . import _options
from ._call import call
from ._design import Design
from ._errors import InputError
from ._models import Job, Plant, signed

PLANT_KEYS = ("plant", "plants")


def loop(
    names: tuple[str, str], plant: _options.System, controller: _options.System, flags: Mapping[str, Any]
) -> dict[str, Any]:
    """Give the keywords for a plant under a controller, which have these `names`."""
    given = (plant, signed(controller, flags.get("feedback")))
    return _split_for(controller, plant, flags) | dict(zip(names, given, strict=True))


def _split_for(design: object, plant: _options.System, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Give the `flags`, with the `nmeas` and `ncon` that a design was made with if they are needed again."""
    split = design._answer.get("split") if isinstance(design, Design) else None
    return {**split, **flags} if split and not _is_job(plant, flags) else dict(flags)


def job_for(design: object, plant: _options.System, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Give the keywords of `verify`. Beside a job's design, a plant takes the place of the job's own."""
    job = design.job if isinstance(design, Design) else None
    if job is None or _is_job(plant, flags):
        return {"plant": plant, **_split_for(design, plant, flags)}
    key = next((key for key in PLANT_KEYS if isinstance(job, Mapping) and key in job), None)
    if key is None or _has_equations(job[key]) != _has_equations(plant):
        raise InputError(
            "`plant`: the design's job is a file, or has another form of plant; give `design.job`"
        )
    return {"plant": {**job, key: Plant(call("load", {"path": plant, **flags})["model"]) if flags else plant}}


def _has_equations(plant: object) -> bool:
    return isinstance(plant, Mapping) and "equations" in plant


def _is_job(subject: object, flags: Mapping[str, Any]) -> bool:
    if isinstance(subject, str | os.PathLike):
        reading = {name: own for name, own in flags.items() if name in _options.Reading.__annotations__}
        with contextlib.suppress(InputError):
            return bool(call("load", {"path": subject, **reading})["kind"] == "job")
    # The name of a result is its `plant`.
    return isinstance(subject, Job) or (
        isinstance(subject, dict) and any(key in subject for key in PLANT_KEYS)
    )
