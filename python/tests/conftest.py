import matplotlib
import pytest
from matplotlib import pyplot
from support import PID_JOB

import eigenloop as el

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def pid():
    return el.tune(**PID_JOB)
