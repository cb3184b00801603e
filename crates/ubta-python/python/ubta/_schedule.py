"""The `[schedule]` table, which goes with a queue or a network."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any, TypeGuard

from . import _text
from ._columns import is_boolean, is_collection, is_number, plain
from ._distributions import Number, data
from ._errors import printable, wrong_type
from ._text import Law

# A value for each interval, a file's column from `ubta.data`, or one number for all.
Values = Iterable[Any] | Law | Number


def _values(given: Any) -> Any:
    """Timedeltas become seconds, as they do in `data`."""
    if isinstance(given, Mapping):
        return {station: _values(own) for station, own in given.items()}
    if not is_collection(plain(given)):
        return given.total_seconds() if isinstance(given, datetime.timedelta) else given
    items = [plain(own) for own in given]
    return items if all(is_number(own) or isinstance(own, str) for own in items) else data(items)


def _label(given: Any) -> str:
    own = plain(given)
    if isinstance(own, datetime.time | datetime.datetime) and not own.second:
        return str(own).replace(f"{own:%H:%M:%S}", f"{own:%H:%M}")
    return str(own)


class Schedule:
    """A cycle of equal intervals, with the `arrivals` that are expected in each.

    `servers` and `mean_service` have a value for each interval too. In a network they are dicts,
    with such a list for any station. Each may be a list, a NumPy array or a pandas column.
    `busyness` is a random factor on all of a cycle's arrivals. The cycle repeats for ever, unless
    it `closes`.
    """

    def __init__(
        self,
        *,
        interval: Number | datetime.timedelta,
        arrivals: Values,
        servers: Values | Mapping[str, Values] | None = None,
        mean_service: Values | Mapping[str, Values] | None = None,
        busyness: Law | str | Iterable[Any] | None = None,
        labels: Iterable[Any] | Law | str | None = None,
        closes: bool = False,
    ) -> None:
        if not is_boolean(plain(closes)) or is_collection(plain(closes)):
            raise wrong_type("`closes`", "True or False", closes)
        numbers = {
            "interval": interval,
            "arrivals": arrivals,
            "servers": servers,
            "mean_service": mean_service,
        }
        keys = {key: _values(own) for key, own in numbers.items()}
        keys["busyness"] = data(busyness) if _is_listed(busyness) else busyness
        keys["labels"] = [_label(own) for own in labels] if _is_listed(labels) else labels
        self._lists: _text.Lists = {}
        lines = ["[schedule]", *_text.entries(keys, self._lists)]
        self._text = "\n".join([*lines, *(["closes = true"] if closes else []), ""])

    def __repr__(self) -> str:
        return printable(self._text.strip())


def _is_listed(value: object) -> TypeGuard[Iterable[Any]]:
    return is_collection(plain(value))
