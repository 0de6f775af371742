"""Figures are Matplotlib's own, and hold the right numbers."""

import io

import control as ct
import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from support import MODELS, PID_JOB

import eigenloop as el

KINDS = ["poles", "bode", "sigma", "step", "nyquist", "sensitivity", "convergence", "goal-1", "goal-2"]


def assert_drawn(figure):
    assert isinstance(figure, Figure)
    assert any(len(line.get_xdata()) for axes in figure.axes for line in axes.lines)
    figure.savefig(io.BytesIO(), format="png", dpi=30)


@pytest.mark.parametrize("kind", [*KINDS, "pseudospectra"])
def test_each_kind_of_a_design(kind, pid):
    assert_drawn(pid.plot(kind))


@pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning")
def test_each_kind_of_a_diagram_from_a_file():
    el.synth(MODELS / "winder.yaml", starts=1).save("design.yaml")
    for kind in [*KINDS, "goal-3", "diagram", "ranges-1"]:
        assert_drawn(el.load("design.yaml").plot(kind))


def test_the_figures_of_other_results(pid):
    data = ct.frd(PID_JOB["plant"], np.logspace(-2, 2, 50))
    results = [el.fit(data), el.reduce(PID_JOB["plant"], 1), el.simulate(pid.job, pid, step={"r": 1})]
    for result in [*results, el.sweep(MODELS / "two_mass.yaml", orders=[0, 1])]:
        assert_drawn(result.plot())
    assert_drawn(el.plot("nyquist", data))


def test_a_design_from_a_file_needs_its_plant(pid):
    pid.save("design.yaml")
    with pytest.raises(el.InputError, match="`plant`"):
        el.load("design.yaml").plot("step")
    assert_drawn(el.load("design.yaml").plot("step", PID_JOB["plant"]))


def test_the_curves_are_the_response():
    magnitude, phase = el.plot("bode", "10/(s + 1)", hz=True, frequencies=(0.01, 10)).axes
    hertz, decibels = max(magnitude.lines, key=lambda line: len(line.get_xdata())).get_data()
    np.testing.assert_allclose(decibels, 20 * np.log10(abs(10 / (2j * np.pi * hertz + 1))), atol=1e-9)
    assert (phase.get_xscale(), phase.get_xlim()) == ("log", pytest.approx((0.01, 10)))


def test_a_figure_follows_the_style(pid):
    with mpl.rc_context({"axes.prop_cycle": mpl.cycler(color=["#123456"]), "lines.linewidth": 5}):
        curve = max(pid.plot("step").axes[0].lines, key=lambda line: len(line.get_xdata()))
    assert (mpl.colors.to_hex(curve.get_color()), curve.get_linewidth()) == ("#123456", 5)


def test_names_stay_text():
    name = r"$\nonsense{$"
    figure = el.plot("step", {"tf": "1/(s + 1)", "name": name, "inputs": name, "outputs": name})
    assert name in figure.get_suptitle()
    assert_drawn(figure)
