"""What Python adds to a design, how two threads share the cores, and how soon Ctrl-C is heard.

Run ``python python/benches/calls.py [JOB ...]`` with a release build installed. Any jobs are interrupted too.
"""

import _thread
import statistics
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import control as ct

import eigenloop as el

MODELS = Path(__file__).resolve().parents[2] / "models"
CALLS = 200
ROUNDS = 5
#: Ctrl-C comes at these shares of the time that the whole design takes.
MOMENTS = (0.1, 0.3, 0.5, 0.7, 0.9)


def seconds(work: Callable[[], object]) -> float:
    """Time one run."""
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def overhead(name: str, design: Callable[[], el.Design]) -> None:
    """Print what a call takes beyond the search's own clock: converting, reading, and building the result."""
    own, added = [], []
    for _ in range(CALLS):
        began = time.perf_counter()
        own.append(design().seconds)
        added.append(time.perf_counter() - began - own[-1])
    median, ninth = statistics.median(added), statistics.quantiles(added, n=10)[-1]
    whole = statistics.median(own)
    print(f"{name}: {1e3 * whole:.1f} ms, and {1e3 * median:.2f} ms more (ninth decile {1e3 * ninth:.2f})")


def two_threads() -> None:
    """Print the time for two designs on one core each, in turn and at once."""
    design = partial(el.synth, order=2, starts=100, threads=1)
    plants = [MODELS / "two_mass.yaml", MODELS / "quarter_car.yaml"]
    with ThreadPoolExecutor(len(plants)) as pool:
        alone = [min(seconds(partial(design, plant)) for _ in range(ROUNDS)) for plant in plants]
        together = min(seconds(lambda: list(pool.map(design, plants))) for _ in range(ROUNDS))
    print(f"two designs: {alone[0]:.2f} s and {alone[1]:.2f} s alone, {together:.2f} s at once")


def interrupt(job: Path, after: float) -> tuple[float, float]:
    """Give the seconds from Ctrl-C to the exception, and to its design."""
    timer, pressed = threading.Timer(after, _thread.interrupt_main), time.perf_counter() + after
    try:
        timer.start()
        el.synth(job, progress=False)
        timer.cancel()
    except KeyboardInterrupt as stop:
        raised = time.perf_counter()
        getattr(stop, "design", None)
        return raised - pressed, time.perf_counter() - pressed
    return 0.0, 0.0


def ctrl_c(job: Path) -> None:
    """Print the longest waits, over several moments of one design."""
    whole = seconds(partial(el.synth, job, progress=False))
    raised, kept = zip(*(interrupt(job, share * whole) for share in MOMENTS), strict=True)
    print(f"{job.stem} ({whole:.1f} s): Ctrl-C takes {max(raised):.2f} s, and its design {max(kept):.2f} s")


def main() -> None:
    """Run each benchmark."""
    warnings.simplefilter("ignore", el.EigenloopWarning)
    s, carts = ct.tf("s"), el.load(MODELS / "two_mass.yaml").system
    plant, weight = 1 / (s + 1) ** 3, 1 / s
    overhead("a tuple of arrays", partial(el.synth, (carts.A, carts.B, carts.C, carts.D), 2, 1))
    overhead("a StateSpace", partial(el.synth, carts, 2, 1))
    overhead(
        "a PID job",
        lambda: el.tune(
            plant=plant,
            controller={"structure": "pid", "fixed": {"Tf": 0.1}},
            minimize={"hinf": {"GS": weight}},
            require={"hinf": "S", "max": 1.4},
        ),
    )
    two_threads()
    for job in [MODELS / "belt_servo.yaml", MODELS / "winder.yaml", *map(Path, sys.argv[1:])]:
        ctrl_c(job)


if __name__ == "__main__":
    main()
