"""What a run found. Everything here is read from what the engine wrote."""

from __future__ import annotations

import csv
import json
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import fields
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

from . import _plots, _ubta
from ._answers import Answer, Difference, IntervalAnswer, shared_fields
from ._draws import Draws, from_floats
from ._errors import InputError, Notice, printable, translated, warn, wrong_type
from ._options import Path
from ._progress import running

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_NUMBERS = ("estimate", "std_error", "low", "high")


class _Document:
    def __init__(self, document: str, text: str) -> None:
        self._document, self._text, self._found = document, text, json.loads(document)
        warn(self._found["warnings"])

    def __repr__(self) -> str:
        return "\n".join([self._text.rstrip(), *self._warning_lines()])

    def _warning_lines(self) -> list[str]:
        return [printable(f"warning[{own.code}]: {own.message}") for own in self.warnings]

    def to_dict(self) -> dict[str, Any]:
        """What the `ubta` command prints with `--json`."""
        return dict(json.loads(self._document))

    @property
    def warnings(self) -> list[Notice]:
        """Every reason to doubt it, each with a `code`, a `message` and a `measure` or None."""
        return [Notice(own) for own in self._found["warnings"]]


class Result(_Document):
    """The estimates of a run. `result["mean_wait"]` is the answer for one measure."""

    def __init__(self, run: _ubta.Run) -> None:
        # A pickled result has its page in place of the run.
        self._run: _ubta.Run | str = run
        self._csv, self._tables, self._remarks = run.csv, run.tables, run.remarks
        self._headings, self._records = run.headings, run.records
        super().__init__(run.json, run.text)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_run": self._run if isinstance(self._run, str) else self._run.page()}

    @property
    def answers(self) -> list[Answer]:
        """One for each measure, and in a sweep for each setting at which it has an estimate."""
        return [
            Answer(**shared_fields(own), status=own["status"], setting=dict(own.get("setting", {})))
            for own in self._found["measures"]
        ]

    @property
    def differences(self) -> list[Difference]:
        """In a sweep, how each measure changes between neighbouring settings."""
        return [
            Difference(**shared_fields(own), before=dict(own["from"]), after=dict(own["to"]))
            for own in self._found.get("differences", [])
        ]

    @property
    def by_interval(self) -> list[IntervalAnswer]:
        """With a schedule, each measure in each interval. `to_pandas` has these rows too."""
        rows = self.to_dict().get("by_interval", [])
        names = [own.name for own in fields(IntervalAnswer)]
        return [IntervalAnswer(*({"setting": {}, **row}[name] for name in names)) for row in rows]

    @cached_property
    def draws(self) -> Draws:
        """Draws from a posterior, for plots: `arviz.summary(result.draws)` takes them as they are.

        They are made when first asked for, by ordinary chains, so they are not unbiased.
        """
        if isinstance(self._run, str):
            raise InputError("a result that was pickled has draws only if they were taken before")
        with running(None) as show:
            return from_floats(*self._run.draws(show))

    def __iter__(self) -> Iterator[str]:
        """The measures' names."""
        return iter({own["name"]: None for own in self._found["measures"]})

    def __getitem__(self, name: str) -> Answer:
        answers = [own for own in self.answers if own.name == name]
        if not answers:
            raise KeyError(f"there is no measure {name!r}; the measures are {', '.join(self)}")
        if answers[0].setting:
            raise InputError("a sweep has an answer for each setting: use `answers` or `to_pandas`")
        return answers[0]

    def to_csv(self) -> str:
        """What the `ubta` command prints with `--csv`."""
        return self._csv

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each measure at each setting, with the columns of the CSV.

        One with no estimate has the reason's code as its `status`. With a schedule, the rows for
        each `interval` follow those for the whole cycle, which have none.
        """
        import pandas

        cases, rows = self._found.get("sweep", [{"setting": {}}]), []
        # A result that an earlier version pickled has only the CSV's own heading.
        headings = getattr(self, "_headings", None) or next(csv.reader(self._csv.splitlines()))
        has_schedule = "by_interval" in self._found
        for case, name, numbers, status, warnings, *rest in self._records:
            place = (rest[0] or (None, None)) if has_schedule else ()
            first, second = numbers[:4], numbers[4:]
            cells = [
                math.nan if own is None else own for own in (*first, status, warnings, *second)
            ]
            rows.append([*cases[case]["setting"].values(), *place, name, *cells][: len(headings)])
        frame = pandas.DataFrame(rows, columns=headings)
        return frame.astype({"interval": "Int64"}) if has_schedule else frame

    def plot(self) -> Figure:
        """A Matplotlib figure, with a panel for each measure.

        With a schedule it shows the day: the arrivals, the servers, and each measure by interval.
        """
        if "by_interval" in self._found:
            return _plots.of_day(self._found["schedules"], self.by_interval)
        settings = [own["setting"] for own in self._found.get("sweep", [])]
        return _plots.of_answers(self.answers, settings)

    def to_html(self, title: str | None = None) -> str:
        """The report: a web page with plots, which needs no other file.

        It takes short runs more, to measure a chain's bias or a choice's neighbours. A result
        that was pickled has its page without those, and cannot change its title.
        """
        if not isinstance(title, str | None):
            raise wrong_type("a title", "a string", title)
        if not isinstance(self._run, str):
            with running(None) as show:
                return self._run.report(title, show)
        if title is not None:
            raise InputError("a result that was pickled cannot change the title of its report")
        return self._run

    def report(self, path: Path, title: str | None = None) -> None:
        """Writes the report. It replaces only an earlier web page or an empty file."""
        name = os.fsdecode(path)
        with translated():
            _ubta.check_report(name)
        _ubta.write(name, self.to_html(title))

    def _html_parts(self) -> list[str]:
        warnings = (f"<p><b>{escape(own)}</b></p>" for own in self._warning_lines())
        remarks = f"<p><small>{'<br>'.join(map(escape, self._remarks))}</small></p>"
        return [*map(html_table, self._tables), *warnings, remarks]

    def _repr_html_(self) -> str:
        # The classes keep a notebook from reading a name with dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(self._html_parts())}</div>'


def html_table(rows: list[list[str]]) -> str:
    """The first row is its heading."""

    def row(cells: Iterable[str], tag: str) -> str:
        style = "text-align: left; padding-right: 1.5em"
        parts = (f'<{tag} style="{style}">{escape(own)}</{tag}>' for own in cells)
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(row(own, "td") for own in rows[1:])
    return f"<table><thead>{row(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"


class BiasProfile(_Document):
    """A plain average's bias against run length."""

    def warm_up(self, name: str) -> int | None:
        """The steps of warm-up that are enough for a measure, if the run could show them."""
        steps: int | None = {own["name"]: own["warm_up"] for own in self._found["measures"]}[name]
        return steps

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {"measure": measure["name"], "length": at["length"], "left_out": share}
            | {key: numbers[key] for key in _NUMBERS}
            for measure in self._found["measures"]
            for at in measure["bias"]
            for share, numbers in ((0.0, at), (0.1, at["after_a_tenth"]))
        ]

    def to_pandas(self) -> pandas.DataFrame:
        """The bias at each run `length`, with this share of the run `left_out` as a warm-up."""
        import pandas

        return pandas.DataFrame(self._rows()).astype(dict.fromkeys(_NUMBERS, float))

    def plot(self) -> Figure:
        """A Matplotlib figure, with a panel for each measure."""
        return _plots.of_bias(self._rows())

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"
