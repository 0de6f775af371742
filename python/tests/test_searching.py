"""Progress, Ctrl-C, threads and processes. Nothing here is timed: each waits for what it needs."""

import _thread
import multiprocessing
import os
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import FIRST_ORDER, MODELS, as_json

import eigenloop as el
from eigenloop import _call, _core

pytestmark = pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning")

CARTS = MODELS / "two_mass.yaml"
#: So many starts that only an interrupt ends the search.
ENDLESS = {"starts": 10**6}


def interrupted(search, is_time=lambda progress: progress.iteration > 300 and progress.value < float("inf")):
    pressed = []

    def press_ctrl_c(progress):
        if is_time(progress) and not pressed:
            pressed.append(progress)
            _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt) as caught:
        search(press_ctrl_c)
    assert type(pickle.loads(pickle.dumps(caught.value)).design) is type(caught.value.design)
    return caught.value.design


@pytest.mark.parametrize(("name", "flags"), [("two_mass", {"order": 2}), ("belt_servo", {}), ("winder", {})])
def test_ctrl_c_keeps_a_design_whose_claims_hold(name, flags):
    path = MODELS / f"{name}.yaml"
    design = interrupted(lambda progress: el.synth(path, **flags, **ENDLESS, progress=progress))
    assert design.status == "interrupted"
    assert design.closed_loop.stable
    assert el.verify(path, design).verified == design.met


def test_a_design_that_takes_long_to_measure_is_waited_for(monkeypatch):
    monkeypatch.setattr(_call, "GRACE", 0)
    design = interrupted(lambda progress: el.synth(CARTS, order=2, **ENDLESS, progress=progress))
    assert el.verify(CARTS, design)


def test_ctrl_c_keeps_the_sweep_so_far():
    sweep = interrupted(lambda progress: el.sweep(CARTS, orders=[2, 3], **ENDLESS, progress=progress))
    assert sweep.designs[0].status == "interrupted"


def test_an_error_in_the_progress_function_ends_the_search(monkeypatch):
    tasks = []
    monkeypatch.setattr(_call, "Task", lambda *given: tasks.append(_core.Task(*given)) or tasks[-1])
    with pytest.raises(ZeroDivisionError):
        el.synth(CARTS, order=2, **ENDLESS, progress=lambda _: 1 / 0)
    assert tasks[0].wait(60)
    assert tasks[0].answer()["design"]["status"] == "interrupted"


def test_progress_is_reported_and_ends_at_the_value():
    seen = []
    design = el.synth(CARTS, order=1, progress=seen.append)
    assert [own.value for own in seen] == sorted((own.value for own in seen), reverse=True)
    assert seen[-1].value == pytest.approx(design.value, rel=0.01)


def test_a_bar_is_drawn_only_when_it_is_wanted(capsys):
    el.synth(CARTS)
    el.synth(CARTS, progress=False)
    assert capsys.readouterr() == ("", "")
    el.synth(CARTS, progress=True)
    out, error = capsys.readouterr()
    assert (out, "iteration" in error, error[-1]) == ("", True, "\r")


def test_one_design_ends_while_another_is_under_way():
    has_begun, may_end = threading.Event(), threading.Event()

    def until_told(progress):
        if progress.iteration:
            has_begun.set()
        if may_end.is_set():
            raise KeyboardInterrupt

    with ThreadPoolExecutor() as pool:
        endless = pool.submit(el.synth, CARTS, order=2, **ENDLESS, progress=until_told)
        try:
            assert has_begun.wait(60)
            assert el.synth(FIRST_ORDER, 1, 1).value == pytest.approx(0.5**0.5)
            assert not endless.done()
        finally:
            may_end.set()
    assert endless.exception().design.status == "interrupted"


def test_threads_do_not_change_a_design():
    with ThreadPoolExecutor(4) as pool:
        designs = list(
            pool.map(lambda threads: as_json(el.synth(CARTS, order=1, threads=threads)), [1, 2, 3, 1])
        )
    assert designs == designs[:1] * 4


def score(_):
    return el.analyze(MODELS / "dc_motor_pi.yaml", {"Kp": 1, "Ki": 1}, feedback="negative")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_go_on():
    expected = score(None)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert as_json(pool.apply_async(score, [None]).get(60)) == as_json(expected)
