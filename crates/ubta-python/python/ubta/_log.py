"""A queue's model from its log."""

import csv
import io
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

from . import _ubta
from ._columns import is_boolean, is_collection, plain
from ._errors import InputError, printable, translated, warn, wrong_type
from ._model import Model, path_of
from ._options import Path, Time, flags
from ._progress import running

_GAVE_UP = "whether it gave up"


class QueueFit(Model):
    """A queue that was fitted to its log. It runs, and is optimised, as any model is.

    Its attributes are those of `ubta fit queue --json`, and `check` says whether it fits the log.
    """

    def __init__(self, document: str, summary: str, page: str, lists: dict[str, bytes]) -> None:
        found = json.loads(document)
        super().__init__(found["model"])
        self._document, self._summary, self._page, self._lists = document, summary, page, lists
        self.interval: float = found["interval"]
        self.labels: list[str] = found["labels"]
        self.arrivals: list[float] = found["arrivals"]
        self.servers: list[int] = found["servers"]
        self.mean_service: float = found["mean_service"]
        self.mean_patience: float | None = found["mean_patience"]
        self.check: dict[str, Any] = found["check"]
        warn(found["warnings"])

    def summary(self) -> str:
        """The logged, replayed and modelled waits, with the verdict."""
        return self._summary

    def to_dict(self) -> dict[str, Any]:
        """What `ubta fit queue --json` prints."""
        return dict(json.loads(self._document))

    def to_html(self) -> str:
        """A self-contained web page with the check, and plots of what was fitted."""
        return self._page

    def report(self, path: Path) -> None:
        """Writes that page. It replaces only an earlier web page or an empty file."""
        name = os.fsdecode(path)
        with translated():
            _ubta.check_report(name)
        _ubta.write(name, self._page)


def _columns(log: Any) -> dict[str, Any]:
    """Each column by its name. A pandas index that has a name is one too."""
    if isinstance(log, Mapping):
        return {str(name): values for name, values in log.items()}
    if not hasattr(log, "columns"):
        raise wrong_type("a log", "a data frame, a dict of columns or a file's path", log)
    if len(set(map(str, log.columns))) < len(log.columns):
        raise InputError("two columns of the log have one name", "bad-data")
    names = getattr(getattr(log, "index", None), "names", [])
    levels = {str(name): log.index.get_level_values(name) for name in names if name is not None}
    return levels | {str(name): log[name] for name in log.columns}


def _cell(value: Any) -> str:
    text = str(plain(value))
    return "" if text in ("None", "nan", "NaT", "<NA>") and not isinstance(value, str) else text


def _cells(name: str, values: Any) -> list[str]:
    """A column as a file would have it."""
    if not is_collection(values):
        raise wrong_type(f"the column `{printable(name)}`", "a list or an array", values)
    if type(values).__module__.startswith("pandas") and hasattr(values, "where"):
        # This is many times quicker than a cell at a time.
        return list(values.astype(str).where(values.notna(), "").tolist())
    if getattr(getattr(values, "dtype", None), "kind", "") == "m":
        values = values.astype("timedelta64[us]").tolist()
    return [_cell(value) for value in values]


def _as_csv(columns: Mapping[str, Any]) -> str:
    cells = [_cells(name, values) for name, values in columns.items()]
    if len(set(map(len, cells))) > 1:
        raise InputError("the log's columns differ in length", "bad-data")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue()


def fit_queue(
    log: Any,
    *,
    arrival: str | int,
    start: str | int | None = None,
    end: str | int | None = None,
    wait: str | int | None = None,
    service: str | int | None = None,
    abandoned: str | Iterable[bool] | None = None,
    where: str | None = None,
    interval: Time | None = None,
    servers: int | None = None,
    date: str | int | None = None,
    unit: str | None = None,
    sort: bool = False,
    header: bool = True,
    sheet: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    durations: str | None = None,
    clock: str | None = None,
    threads: int | None = None,
) -> QueueFit:
    """Fits a queue to its log, and checks it against that log. This is `ubta fit queue`.

    `log` is a data frame, a dict of columns, or the path of a file. Name its `arrival` column, and
    either `start` and `end` or `wait` and `service`. `abandoned` picks those who gave up: it is a
    condition such as "outcome == 'HANG'", or for a data frame True or False for each row, or the
    name of such a column. Without `servers`, they are estimated from the overlap of services.

    A data frame is copied into the model. A message counts its rows from 2, as below a header.
    """
    path, content = "the log", None
    if isinstance(log, str | os.PathLike):
        path = path_of("a log", log)
    else:
        columns, marks = _columns(log), abandoned
        if isinstance(abandoned, str):
            marks = columns.get(abandoned)
        if marks is not None:
            marks = [plain(own) for own in marks] if is_collection(marks) else marks
            if not isinstance(marks, list) or not all(
                is_boolean(own) or own in (0, 1) for own in marks
            ):
                raise wrong_type(
                    "`abandoned`", "a condition, or True or False for each row", abandoned
                )
            columns[_GAVE_UP], abandoned = [int(own) for own in marks], f"`{_GAVE_UP}` == 1"
        content, decimal, header = _as_csv(columns), decimal or ".", True
    switches = {"sort": sort, "no_header": not header}
    texts = {
        "arrival": arrival,
        "start": start,
        "end": end,
        "wait": wait,
        "service": service,
        "abandoned": abandoned,
        "where": where,
        "servers": servers,
        "date": date,
        "unit": unit,
        "sheet": sheet,
        "decimal": decimal,
        "dates": dates,
        "durations": durations,
        "clock": clock,
        "threads": threads,
    }
    kinds = dict.fromkeys(switches, bool) | dict.fromkeys(texts, str) | {"interval": Time}
    words = flags(switches | texts | {"interval": interval}, kinds)
    with running(None) as show:
        (document, summary, page), lists = _ubta.fit_queue(path, content, words, show)
    return QueueFit(document, summary, page, lists)
