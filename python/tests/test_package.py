"""The command, the types, and every example in the docs."""

import doctest
import importlib
import pkgutil
import re
import shutil
import subprocess
import sys
from importlib import metadata, resources

import control as ct
import nbclient
import nbformat
import numpy as np
import pytest
from support import MODELS, ROOT, command

import eigenloop as el
from eigenloop import _options

#: Flags for which Python has arguments, methods or results.
NOT_KEYWORDS = {"help", "json", "out", "plot", "report", "designs"}


def test_the_command_is_the_packages_version():
    assert command("--version").stdout.strip() == f"eigenloop {el.__version__}"
    assert metadata.version("eigenloop") == el.__version__
    run = subprocess.run(
        [sys.executable, "-m", "eigenloop", "synth"], capture_output=True, text=True, check=False
    )
    assert (run.returncode, "Usage: eigenloop synth" in run.stderr) == (2, True)


def test_the_types_are_shipped_and_true():
    assert resources.files("eigenloop").joinpath("py.typed").is_file()
    run = subprocess.run(
        [
            sys.executable,
            "-m",
            "mypy.stubtest",
            "--concise",
            "--mypy-config-file",
            ROOT / "pyproject.toml",
            "eigenloop._core",
        ],
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stdout


@pytest.mark.parametrize(
    ("name", "keywords", "others"),
    [
        ("synth", _options.Synth, {"hz"}),
        ("sweep", _options.Sweep, set()),
        ("analyze", _options.Analyze, {"controller", "hz"}),
        ("plot", _options.Plot, {"controller"}),
        ("simulate", _options.Simulate, {"controller"}),
        ("reduce", _options.Reduce, {"order"}),
        ("fit", _options.Fit, {"order", "hz"}),
        ("solve", _options.Solve, set()),
        ("convert", _options.Export, set()),
    ],
)
def test_each_flag_is_a_typed_keyword(name, keywords, others):
    renamed = {"from": "from_", "no_anti_windup": "anti_windup"} | (
        {} if name == "convert" else {"plant": "which"}
    )
    flags = {
        flag.replace("-", "_")
        for flag in re.findall(r"(?m)^ +(?:-\w, )?--([\w-]+)", command(name, "--help").stdout)
    }
    expected = {renamed.get(flag, flag) for flag in flags - NOT_KEYWORDS - others}
    assert set(keywords.__annotations__) - {"progress", "feedback", "nmeas", "ncon"} == expected


def test_each_call_has_an_example_that_runs():
    modules = [
        el,
        *(importlib.import_module(f"eigenloop.{own.name}") for own in pkgutil.iter_modules(el.__path__)),
    ]
    runs = [doctest.testmod(module, extraglobs={"el": el, "ct": ct, "np": np}) for module in modules]
    assert sum(run.failed for run in runs) == 0
    assert sum(run.attempted for run in runs) > 40
    assert all(">>>" in getattr(el, name).__doc__ for name in el.__all__ if re.fullmatch("[a-z2]+", name))


@pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning")
@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/from-matlab.md"])
def test_the_python_in_the_manual_runs(page):
    shutil.copytree(MODELS, "models")
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / page).read_text("utf-8"))
    assert blocks
    exec("\n".join(blocks), {})


def run_notebook(notebook):
    nbclient.NotebookClient(notebook, timeout=600, kernel_name="python3").execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@pytest.mark.parametrize("name", ["pid", "servo"])
def test_a_notebook_runs_and_shows_its_report_and_figures(name):
    outputs = run_notebook(nbformat.read(ROOT / "examples" / "notebooks" / f"{name}.ipynb", as_version=4))
    shown = [output.get("data", {}) for output in outputs]
    assert any("<svg" in forms.get("text/html", "") for forms in shown)
    assert any("image/png" in forms for forms in shown)


def test_a_notebook_shows_a_figure_once():
    cells = ["import eigenloop as el", 'el.plot("step", "1/(s + 1)")', 'figure = el.plot("bode", "1/s")']
    outputs = run_notebook(nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells))))
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2


def test_the_bar_in_a_notebook_is_shown_and_taken_away():
    code = """
import eigenloop as el
publish, seen = get_ipython().display_pub.publish, []
get_ipython().display_pub.publish = lambda **message: (seen.append(message["data"]), publish(**message))
el.synth("1/(s - 1)", progress=True)
assert "<progress" in seen[0]["text/html"]
"""
    outputs = run_notebook(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))
    assert [own.data for own in outputs if own.output_type == "display_data"] == [{"text/plain": ""}]
