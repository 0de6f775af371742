"""Writes matlab.mat with the package mat-io, in the layout of the objects that MATLAB saves."""

import numpy as np
from matio import save_to_mat
from matio.utils.matclass import MatlabOpaque

NONE = np.zeros((0, 0))


def matrix(rows):
    return np.atleast_2d(np.array(rows, dtype=complex if np.iscomplexobj(rows) else float))


def cell(rows):
    cells = np.empty((len(rows), len(rows[0])), dtype=object)
    for i, j in np.ndindex(cells.shape):
        cells[i, j] = rows[i][j] if isinstance(rows[i][j], (str, MatlabOpaque)) else matrix(rows[i][j])
    return cells


def model(kind, size, data, ts=0, delays={}, **outer):
    rest = {"Internal": np.zeros((0, 1))} if kind == "ss" else {"IO": np.zeros(size)}
    delay = {"Input": np.zeros((size[1], 1)), "Output": np.zeros((size[0], 1)), **rest}
    delay.update({key: matrix(value) for key, value in delays.items()})
    data = MatlabOpaque({**data, "Delay": delay, "Ts": matrix(ts)}, f"ltipack.{kind}data")
    head = {"Version_": matrix(22), "UserData": NONE, "TimeUnit_": NONE, "IOSize_": matrix(size)}
    return MatlabOpaque({**head, **outer, "Data_": data}, kind)


def ss(c=[[1, -2]], more={}, **rest):
    data = {"a": matrix([[-1, 2], [-3, -4.5]]), "b": matrix([[0], [1]]), "c": matrix(c), "e": NONE}
    return model("ss", (len(c), 1), {**data, "d": np.full((len(c), 1), 0.25), **more}, **rest)


def strings(*names):
    return np.array([[name] for name in names], dtype=np.dtypes.StringDType())


def tf(num, den, **rest):
    return model("tf", (len(num), len(num[0])), {"num": cell(num), "den": cell(den)}, **rest)


w = np.array([[1.0], [2.0], [3.0]])
response = {"Response": (1 / (1j * w + 1)).reshape(1, 1, 3), "Frequency": w}
roots = {"z": cell([[[[-1]]]]), "p": cell([[[[-2 + 1j], [-2 - 1j]]]]), "k": matrix(4)}
save_to_mat("matlab.mat", version="v7", mdict={
    "named": ss(more={"StateName": cell([["p"], ["q"]])}, InputName_=strings("volts"), OutputName_=strings("ω")),
    "late": ss(delays={"Input": 0.5, "Output": 0.25}, TimeUnit_="minutes"),
    "staggered": ss(c=[[1, 0], [0, 1]], delays={"Output": [[0.5], [2]]}),
    "implicit": ss(more={"e": matrix([[2, 1], [0, 1]])}),
    "column": tf([[[0, 12.8], [0, -18.9]]], [[[16.7, 1], [21, 1]]], delays={"IO": [[1, 3]], "Input": [[0], [1]]}),
    "sampled": tf([[[0, 1]]], [[[1, -0.5]]], ts=0.1, delays={"Input": 2}),
    "factors": model("zpk", (1, 1), roots),
    "measured": model("frd", (1, 1), response, delays={"IO": 0.5}, FrequencyUnit="Hz", TimeUnit_="minutes"),
    "s": {"gain": matrix(2), "plant": ss()},
    "c": cell([["first", ss()]]),
    "inner": ss(delays={"Internal": 1}),
    "timeless": ss(ts=-1),
    "weekly": ss(TimeUnit_="weeks"),
    "novel": ss(more={"Twist": matrix(1)}),
    "uncertain": MatlabOpaque({"Version_": matrix(22)}, "uss"),
})
