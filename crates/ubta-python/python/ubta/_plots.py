"""Figures, for those who have Matplotlib. The report has the same plots without it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ._answers import Answer, IntervalAnswer
from ._errors import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ACROSS = 3
_TICKS = 6


def _literal(text: object) -> str:
    """Matplotlib reads what stands between dollar signs as mathematics."""
    return printable(str(text)).replace("$", r"\$")


def _panels(names: Iterable[str], height: float) -> tuple[Figure, dict[str, Axes]]:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        message = "`plot` needs Matplotlib: install it, or write the plots with `report`"
        raise ImportError(message) from error
    titles = list(dict.fromkeys(names))
    across, down = min(len(titles), _ACROSS), math.ceil(len(titles) / _ACROSS)
    figure = pyplot.figure(figsize=(4.2 * across, height * down), layout="constrained")
    # A notebook would otherwise show it twice: once for pyplot, and once as the cell's value.
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)
    return figure, {
        title: figure.add_subplot(down, across, place, title=_literal(title))
        for place, title in enumerate(titles, 1)
    }


def _half_width(estimate: float, high: float | None) -> float:
    return math.nan if high is None else high - estimate


def _band(answers: list[Answer | None], limits: tuple[float, float]) -> list[list[float]]:
    """The low and high ends that include input uncertainty. An open one stops at the limits."""
    ends = [(own and own.with_data_error) or (math.nan, math.nan) for own in answers]
    return [
        [limits[side] if math.isinf(own[side]) else own[side] for own in ends] for side in (0, 1)
    ]


def _limits(answers: list[Answer]) -> tuple[float, float]:
    ends = [end for own in answers for end in (own.low, own.high, *(own.with_data_error or ()))]
    known = [own.estimate for own in answers] + [
        x for x in ends if x is not None and math.isfinite(x)
    ]
    room = (max(known) - min(known)) / 10 or 1
    return min(known) - room, max(known) + room


def of_answers(answers: list[Answer], settings: list[dict[str, Any]]) -> Figure:
    """A sweep has its first key along the axis, and a line for each setting of the others."""
    figure, panels = _panels((own.name for own in answers), 3.2 if settings else 1.5)
    lines: dict[str, list[dict[str, Any]]] = {}
    for setting in settings:
        others = ", ".join(f"{key}={value}" for key, value in list(setting.items())[1:])
        lines.setdefault(others, []).append(setting)
    for name, axes in panels.items():
        own = [answer for answer in answers if answer.name == name]
        limits, label = _limits(own), "with the data's error" if own[0].with_data_error else None
        if not settings:
            axes.axvspan(*(ends[0] for ends in _band([own[0]], limits)), alpha=0.2, label=label)
            axes.errorbar(
                own[0].estimate, 0, xerr=_half_width(own[0].estimate, own[0].high), fmt="o"
            )
            axes.set(yticks=[], xlim=limits)
            axes.locator_params(axis="x", nbins=4)
        for others, line in lines.items():
            key = next(iter(line[0]))
            places = [setting[key] for setting in line]
            if any(isinstance(place, str) for place in places):
                places = [_literal(place) for place in places]
            else:
                line, places = sorted(line, key=lambda setting: setting[key]), sorted(places)
                axes.locator_params(axis="x", integer=all(isinstance(at, int) for at in places))
            found = [next((one for one in own if one.setting == at), None) for at in line]
            values = [one.estimate if one else math.nan for one in found]
            bars = [_half_width(one.estimate, one.high) if one else math.nan for one in found]
            drawn = axes.errorbar(places, values, bars, marker="o", label=_literal(others) or None)
            colour = drawn.lines[0].get_color()
            low, high = _band(found, limits)
            axes.fill_between(places, low, high, color=colour, alpha=0.2, label=label)
            axes.set(xlabel=_literal(key), ylim=limits)
            label = None
        if axes.get_legend_handles_labels()[1]:
            axes.legend(fontsize="small")
    return figure


def of_day(schedules: list[dict[str, Any]], rows: list[IntervalAnswer]) -> Figure:
    """Each setting of a sweep has a line in every panel."""
    # A measure's name cannot hold a line break, so none is one of these two.
    arrivals, servers = "expected\narrivals", "servers\non duty"
    figure, panels = _panels([arrivals, servers, *(row.name for row in rows)], 3.2)
    for schedule in schedules:
        setting = schedule.get("setting", {})
        label = ", ".join(f"{key}={value}" for key, value in setting.items())
        edges = [number + 0.5 for number in range(len(schedule["arrivals"]) + 1)]
        panels[arrivals].stairs(schedule["arrivals"], edges, label=_literal(label) or None)
        for station, counts in schedule["servers"].items():
            name = " at ".join(filter(None, [station * (len(schedule["servers"]) > 1), label]))
            panels[servers].stairs(counts, edges, label=_literal(name) or None)
        for name in dict.fromkeys(row.name for row in rows):
            own = [row for row in rows if (row.name, row.setting) == (name, setting)]
            places = [row.interval for row in own]
            values, low, high = (
                [math.nan if (x := getattr(row, key)) is None else x for row in own]
                for key in ("estimate", "low", "high")
            )
            (line,) = panels[name].plot(places, values, marker=".", label=_literal(label) or None)
            panels[name].fill_between(places, low, high, color=line.get_color(), alpha=0.2)

    names = {row.interval: row.label or str(row.interval) for row in rows}
    ticks = list(names)[:: math.ceil(len(names) / _TICKS)]
    for title, axes in panels.items():
        axes.set_xticks(ticks, [_literal(names[tick]) for tick in ticks])
        axes.set(title=_literal(title.replace("\n", " ")), xlabel="interval")
        axes.set_ylim(bottom=min(0, axes.dataLim.y0))
        if axes.get_legend_handles_labels()[1]:
            axes.legend(fontsize="small")
    return figure


def of_bias(rows: list[dict[str, Any]]) -> Figure:
    figure, panels = _panels((row["measure"] for row in rows), 3.2)
    for name, axes in panels.items():
        for share, label in ((0.0, "no warm-up"), (0.1, "first tenth left out")):
            own = [row for row in rows if (row["measure"], row["left_out"]) == (name, share)]
            lengths, values = ([row[key] for row in own] for key in ("length", "estimate"))
            bars = [_half_width(row["estimate"], row["high"]) for row in own]
            axes.errorbar(lengths, values, bars, marker="o", label=label)
        axes.set(xscale="log", xlabel="run length, in steps", ylabel="bias")
        axes.legend(fontsize="small")
    return figure
