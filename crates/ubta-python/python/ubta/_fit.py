"""A GARCH(1,1) from returns or prices."""

import json
import os
from collections.abc import Iterable
from typing import Any

from . import _ubta
from ._columns import column as floats_of
from ._errors import InputError, warn
from ._model import Model, path_of
from ._options import Path, flags
from ._progress import running


class GarchFit(Model):
    """A fitted GARCH(1,1), which runs as any model does. Its runs take the parameters as known."""

    def __init__(self, document: str) -> None:
        found = json.loads(document)
        super().__init__(found["model"])
        self._document = document
        self.mu: float = found["mu"]
        self.omega: float = found["omega"]
        self.alpha: float = found["alpha"]
        self.beta: float = found["beta"]
        self.gamma: float | None = found["gamma"]
        self.df: float | None = found["df"]
        self.start: float = found["start"]
        self.std_errors: dict[str, float | None] = found["std_errors"]
        self.log_likelihood: float = found["log_likelihood"]
        warn(found["warnings"])

    def to_dict(self) -> dict[str, Any]:
        """What `ubta fit garch --json` prints."""
        return dict(json.loads(self._document))


def _labels(index: Any) -> list[list[str]]:
    """The names of a pandas index's levels, and then each of its rows, as a file would have them."""
    names = [str(name or f"level {level}") for level, name in enumerate(index.names)]
    rows = index if type(index).__name__ == "MultiIndex" else zip(index)
    return [names, *([str(label) for label in row] for row in rows)]


def fit_garch(
    data: Iterable[Any] | Path,
    *,
    prices: bool = False,
    newest_first: bool = False,
    innovations: str | None = None,
    asymmetric: bool = False,
    column: str | None = None,
    where: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> GarchFit:
    """Fits a GARCH(1,1) with a constant mean to returns, or to the log returns of `prices`.

    `data` is a list, a NumPy array, a pandas column, or the path of a file, which the arguments from
    `column` on describe. Dates put the values in order: those of a file, or of a pandas index,
    in any form that a file may have them.

    `innovations` is "normal" or "t", and `asymmetric` fits the leverage term `gamma` too.
    """
    switches = {"prices": prices, "newest_first": newest_first, "asymmetric": asymmetric}
    texts = {"column": column, "where": where, "sheet": sheet, "decimal": decimal, "dates": dates}
    path, values, labels = "the data", None, []
    if isinstance(data, str | os.PathLike):
        path = path_of("a data file", data)
    else:
        series: Any = data
        index: Any = getattr(series, "index", None)
        if type(index).__name__ in ("DatetimeIndex", "PeriodIndex") and not index.hasnans:
            series, switches["newest_first"] = series.sort_index(kind="stable"), False
        elif hasattr(index, "nlevels") and type(index).__name__ != "RangeIndex":
            path, labels = "the index", _labels(index)
        for name, text in texts.items():
            if text is not None and not (labels and name == "dates"):
                raise InputError(f"`{name}` goes with a file, and not with values")
        values = floats_of(series)
    texts["innovations"] = innovations
    words = flags(switches | texts, dict.fromkeys(switches, bool) | dict.fromkeys(texts, str))
    with running(None) as show:
        document = _ubta.fit_garch(path, values, labels, words, show)
    return GarchFit(document)
