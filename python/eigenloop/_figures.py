"""The library's description of a figure, drawn with Matplotlib's own lines, axes and text."""

from __future__ import annotations

import functools
import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import optional
from ._records import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STROKES: dict[str, dict[str, Any]] = {
    "none": {"linestyle": "none"},
    "solid": {},
    "dashed": {"linestyle": "--"},
    "thin": {"linewidth": 0.7},
}
MARKERS = {"circle": "o", "dot": "o", "cross": "x", "plus": "+", "square": "s", "triangle": "^"}
#: In inches: the least width, a column's, and the heights of a single row, of several, and of a line of text.
LEAST_WIDTH, COLUMN, ONE_ROW, ROW, LINE = 7.5, 3.4, 4.2, 2.3, 0.22
LETTERS_PER_INCH = 11
#: A chart beside others has room for so many steps between labels.
NARROW_TICKS = 4
PIXELS_PER_INCH = 96
POINTS_PER_PIXEL = 72 / PIXELS_PER_INCH
#: Ticks of phase stand at these multiples of a power of ten, such as 45 and 180.
DEGREE_STEPS = [1, 1.5, 1.8, 3, 4.5, 9, 10]
#: Names stay text, even with dollar signs in them.
PLAIN: dict[str, Any] = {"parse_math": False}


def draw(description: Record) -> Figure:
    """Make a pyplot figure, in the current style."""
    pyplot = optional("matplotlib.pyplot", "take the SVG figures of a design's `report`")
    figure: Figure = pyplot.figure()
    vars(figure)["_repr_mimebundle_"] = functools.partial(_show_once, figure)
    if description.drawing is None:
        _draw_charts(figure, description)
    else:
        _draw_shapes(figure, description.drawing)
    return figure


def _show_once(figure: Figure, **_: object) -> dict[str, Any]:
    """Close a figure that a notebook shows as a cell's value, or it would be shown again as an open one."""
    from matplotlib import pyplot

    if "inline" in pyplot.get_backend():
        pyplot.close(figure)
    return {}


def _draw_charts(figure: Figure, description: Record) -> None:
    columns, rows = description.columns, max(math.ceil(len(description.charts) / description.columns), 1)
    figure.set_layout_engine("constrained")
    for place, chart in enumerate(description.charts):
        axes = figure.add_subplot(rows, columns, place + 1)
        _draw_chart(axes, chart)
        if columns > 1 and chart.x.scale == "linear":
            axes.locator_params("x", nbins=NARROW_TICKS)
    width = max(LEAST_WIDTH, COLUMN * columns)
    letters = int(LETTERS_PER_INCH * width)
    title, note = (textwrap.wrap(text, letters) for text in (description.title, description.note))
    figure.suptitle("\n".join(title), fontsize="medium", **PLAIN)
    lines = len(title) + _add_legend(figure, letters, note)
    figure.set_size_inches(width, max(ONE_ROW, ROW * rows) + LINE * lines)


def _add_legend(figure: Figure, letters: int, note: list[str]) -> int:
    """Put it below the charts, where it hides no data, with the note as its title. Count their lines."""
    lines = [line for axes in figure.axes for line in axes.lines if line.get_label()]
    first = {str(line.get_label()): line for line in reversed(lines)}
    labels = list(dict.fromkeys(str(line.get_label()) for line in lines))
    if not (labels or note):
        return 0
    columns = max(min(len(labels), letters // (max(map(len, labels), default=0) + 6)), 1)
    handles = [first[label] for label in labels]
    legend = figure.legend(
        handles,
        [" "] * len(labels),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize="small",
    )
    # Given at once, a label that begins with an underscore would be left out.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
    legend.set_title("\n".join(note))
    legend.get_title().set(fontsize="small", multialignment="center", **PLAIN)
    return len(note) + math.ceil(len(labels) / columns)


def _draw_chart(axes: Axes, chart: Record) -> None:
    _set_scale(axes, "x", chart.x)
    _set_scale(axes, "y", chart.y)
    for series in chart.series:
        _draw_series(axes, series)
    if chart.equal_units:
        axes.set_aspect("equal")
    axes.set_title(chart.title, fontsize="medium", **PLAIN)
    axes.grid(visible=True, alpha=0.3)


def _set_scale(axes: Axes, name: str, axis: Record) -> None:
    from matplotlib.ticker import MaxNLocator

    own = axes.xaxis if name == "x" else axes.yaxis
    set_scale, set_limits = (
        (axes.set_xscale, axes.set_xlim) if name == "x" else (axes.set_yscale, axes.set_ylim)
    )
    if axis.scale == "log":
        set_scale("log", nonpositive="mask")
    elif axis.scale == "signed_log":
        set_scale("symlog", linthresh=axis.knee)
    elif axis.scale == "count":
        own.set_major_locator(MaxNLocator("auto", integer=True))
    elif axis.scale == "degrees":
        own.set_major_locator(MaxNLocator("auto", steps=DEGREE_STEPS))
    set_limits(*axis.range)
    own.set_label_text(axis.label, **PLAIN)


def _draw_series(axes: Axes, series: Record) -> None:
    style: dict[str, Any] = STROKES[series.stroke] | {"color": _color(series)}
    if series.marker is not None:
        style |= {"marker": MARKERS[series.marker], "fillstyle": "full" if series.marker == "dot" else "none"}
    if series.held:
        style["drawstyle"] = "steps-post"
    (line,) = axes.plot(*(np.where(np.isfinite(own), own, np.nan) for own in (series.x, series.y)), **style)
    line.set_label(series.label)


def _color(series: Record) -> str:
    """Give its colour in the style of this moment, which may have ended before the figure is shown."""
    from matplotlib import colors, rcParams

    own = rcParams["text.color"] if series.is_ink else series.color
    return colors.to_hex(own if series.palette is None else f"C{series.palette}")


def _draw_shapes(figure: Figure, drawing: Record) -> None:
    figure.set_size_inches(drawing.width / PIXELS_PER_INCH, drawing.height / PIXELS_PER_INCH)
    figure.set_facecolor("white")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, drawing.width), ylim=(drawing.height, 0))
    axes.set_axis_off()
    for order, shape in enumerate(drawing.shapes):
        _draw_shape(axes, shape, {"color": shape.color, "zorder": order})


def _draw_shape(axes: Axes, shape: Record, style: dict[str, Any]) -> None:
    size = POINTS_PER_PIXEL * shape.get("size", 0)
    if shape.kind == "fill":
        axes.fill(shape.x, shape.y, linewidth=0, **style)
    elif shape.kind == "disc":
        axes.plot(shape.x, shape.y, marker="o", markersize=2 * size, markeredgewidth=0, **style)
    elif shape.kind == "line":
        axes.plot(shape.x, shape.y, linewidth=size, **style)
    else:
        turn = {"rotation": 90 * shape.upright, "rotation_mode": "anchor"}
        axes.text(shape.x[0], shape.y[0], shape.text, fontsize=size, ha=shape.align, **turn, **style, **PLAIN)
