"""The page's Bokeh plots. They start empty: its scripts feed each source what is in view."""

from typing import Any

from bokeh.core.properties import value
from bokeh.embed import components
from bokeh.models import (
    ColumnDataSource,
    DatetimeTickFormatter,
    PanTool,
    Range1d,
    RangeTool,
    WheelZoomTool,
)
from bokeh.plotting import figure
from bokeh.transform import linear_cmap

from ekg.reporting import palette

FONT = "system-ui, sans-serif"
NARROWEST_MS = 10
AXIS_PIXELS = 28  # as --axis in assets/page.css
DASHES = {"observed": [], "inferred": [7, 3], "guessed": [2, 3]}

_LINE = ("x0", "y0", "x1", "y1")
_BOX = ("left", "right", "top", "bottom")
_SHAPE = ("xs", "ys")


def page_plots(first: float, last: float) -> tuple[str, dict[str, str]]:
    """The script that starts the plots, and the element of each. Times are in milliseconds."""
    times = Range1d(first, last, bounds=(first, last), min_interval=NARROWEST_MS, name="times")
    script, elements = components(
        {
            "overview": _overview(Range1d(first, last), times),
            "spectrum": _spectrum(times),
            "load": _load(times),
        }
    )
    return script, elements


def _overview(whole: Range1d, times: Range1d) -> figure:
    plot = _plot(whole, "overview")
    plot.xgrid.visible = False
    plot.quad(*_BOX, source=_source("traffic", *_BOX), fill_color=palette.RULE, line_color=None)
    plot.quad(*_BOX, source=_source("overview stops", *_BOX), color=palette.STOP, line_width=1)
    plot.quad(*_BOX, source=_source("overview holds", *_BOX), color=palette.HOLD, line_width=1)
    window = RangeTool(x_range=times)
    window.overlay.update(fill_color=palette.LOAD, fill_alpha=0.12, line_color=palette.LOAD)
    window.overlay.update(line_width=1.5, line_dash="solid", use_handles=False)
    plot.add_tools(window)
    return plot


def _spectrum(times: Range1d) -> figure:
    plot = _banded_plot(times, "spectrum")
    windows = _source("windows", *_SHAPE)
    plot.patches(*_SHAPE, source=windows, level="underlay", **_fill(palette.WASH, 0.35))
    plot.segment(*_LINE, source=_source("truth", *_LINE), color=palette.TRUTH, alpha=0.8)
    by_pace = linear_cmap("pace", list(palette.PACES), 0, len(palette.PACES))
    for kind, dash in DASHES.items():
        lines = _source(kind, *_LINE, "pace")
        plot.segment(
            *_LINE, source=lines, color=by_pace, line_dash=value(dash), name=f"{kind} lines"
        )
    sightings = _source("sightings", "x", "y")
    plot.scatter("x", "y", source=sightings, size=4, **_fill(palette.INK, 0.9))
    holds = _source("holds", *_BOX)
    plot.quad(*_BOX, source=holds, color=palette.HOLD, fill_alpha=0.12, line_width=1.5)
    _labels(plot, "stop labels", palette.STOP)
    _labels(plot, "hold labels", palette.HOLD)
    _one_case(plot, "hovered", width=1.5)
    _one_case(plot, "picked", width=2.5)
    return plot


def _labels(plot: figure, name: str, colour: str) -> None:
    plot.text(
        source=_source(name, "x", "y", "text"),
        text_align="center",
        text_baseline="middle",
        text_color="white",
        text_font=value(FONT),
        text_font_size="12px",
        text_font_style="bold",
        background_fill_color=colour,
        padding=(7, 4),
        border_radius=4,
    )


def _one_case(plot: figure, name: str, width: float) -> None:
    """Drawn on the overlay, so that a move of the pointer does not repaint the other cases."""
    window = _source(f"{name} windows", *_SHAPE)
    plot.patches(*_SHAPE, source=window, level="overlay", **_fill(palette.WINDOW, 0.4))
    likely = _source(f"{name} likely", *_SHAPE)
    plot.patches(*_SHAPE, source=likely, level="overlay", **_fill(palette.WINDOW, 0.5))
    truth = _source(f"{name} truth", *_LINE)
    plot.segment(
        *_LINE, source=truth, level="overlay", color=palette.TRUTH, alpha=0.6, line_width=width + 2
    )
    for kind, dash in DASHES.items():
        lines = _source(f"{name} {kind}", *_LINE, "pace")
        style = {"color": palette.INK, "line_width": width, "line_dash": value(dash)}
        plot.segment(*_LINE, source=lines, level="overlay", **style)


def _load(times: Range1d) -> figure:
    plot = _banded_plot(times, "load")
    plot.patches(*_SHAPE, source=_source("possible", *_SHAPE), **_fill(palette.WINDOW, 0.35))
    plot.patches(*_SHAPE, source=_source("certain", *_SHAPE), **_fill(palette.LOAD, 0.25))
    plot.multi_line(*_SHAPE, source=_source("estimated", *_SHAPE), color=palette.LOAD)
    plot.segment(*_LINE, source=_source("capacity", *_LINE), color=palette.STOP, line_dash=[4, 3])
    return plot


def _banded_plot(times: Range1d, name: str) -> figure:
    plot = _plot(times, name)
    stripes = _source(f"{name} stripes", *_BOX)
    plot.quad(*_BOX, source=stripes, level="image", **_fill(palette.STRIPE, 1))
    plot.segment(*_LINE, source=_source(f"{name} rules", *_LINE), color=palette.RULE)
    stops = _source(f"{name} stops", *_BOX)
    plot.quad(*_BOX, source=stops, **_fill(palette.STOP, 0.2))
    # The plain wheel is left to scroll the page.
    zoom = WheelZoomTool(dimensions="width", modifiers={"ctrl": True}, maintain_focus=False)
    plot.add_tools(PanTool(dimensions="width"), zoom)
    plot.toolbar.active_scroll = zoom
    return plot


def _plot(times: Range1d, name: str) -> figure:
    """The frame fills the element but for the axis, so a script can tell a time from a pixel."""
    plot = figure(
        name=name,
        x_range=times,
        y_range=Range1d(1, 0),
        x_axis_type="datetime",
        y_axis_type=None,
        tools="",
        toolbar_location=None,
        sizing_mode="stretch_both",
        min_border=1,
        min_border_bottom=AXIS_PIXELS,
        outline_line_color=None,
        lod_threshold=None,
    )
    plot.xgrid.update(grid_line_color=palette.RULE, grid_line_alpha=0.6)
    plot.xaxis.update(
        formatter=_time_format(),
        axis_line_color=palette.RULE,
        major_tick_line_color=palette.RULE,
        major_tick_in=0,
        major_label_text_color=palette.MUTED,
        major_label_text_font=FONT,
    )
    plot.xaxis[0].ticker.desired_num_ticks = 9
    return plot


def _time_format() -> DatetimeTickFormatter:
    return DatetimeTickFormatter(
        microseconds="%T.%f",
        milliseconds="%T.%3N",
        seconds="%T",
        minsec="%T",
        minutes="%H:%M",
        hourmin="%H:%M",
        hours="%H:%M",
        days="%d %b",
        months="%b %Y",
    )


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _fill(colour: str, alpha: float) -> dict[str, Any]:
    return {"fill_color": colour, "fill_alpha": alpha, "line_color": None}
