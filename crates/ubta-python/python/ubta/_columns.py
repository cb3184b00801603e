"""From a list, a NumPy array or a pandas column to the engine's numbers."""

import datetime
import decimal
import math
import numbers
import sys
from array import array
from collections.abc import Iterable, Mapping
from typing import Any

from . import _ubta
from ._errors import InputError, translated, wrong_type

_UNITS = ("seconds", "minutes", "hours", "days")
_NOT_DURATIONS = "numbers or timedeltas. For the gaps between times, take their differences"


def plain(value: Any) -> Any:
    """A NumPy scalar as Python's own, and anything else as it is."""
    is_scalar = getattr(value, "shape", None) == () and value.dtype.kind in "biufU"
    return value.item() if is_scalar else value


def is_number(value: object) -> bool:
    # NumPy counts its timedeltas as integers.
    is_duration = type(value).__name__ == "timedelta64"
    return isinstance(value, numbers.Real | decimal.Decimal) and not is_duration


def is_boolean(value: Any) -> bool:
    """Whether it is True or False, or an array or a list of those."""
    if isinstance(value, list | tuple):
        return bool(value) and all(map(is_boolean, value))
    return isinstance(value, bool) or getattr(getattr(value, "dtype", None), "kind", "") == "b"


def is_collection(value: object) -> bool:
    """Whether it holds values in an order."""
    return isinstance(value, Iterable) and not isinstance(
        value, str | bytes | Mapping | set | frozenset
    )


def column(values: Any, unit: str | None = None) -> bytes:
    """The values as 64-bit floats, with durations in `unit`, which is seconds by default."""
    if not is_collection(plain(values)):
        raise wrong_type("data", "a list, a NumPy array or a pandas column", values)
    if unit is not None and unit not in _UNITS:
        raise InputError(f"the unit must be one of {', '.join(_UNITS)}, not {unit!r}")
    length = datetime.timedelta(**{unit or "seconds": 1})
    read = _of_array if hasattr(values, "__array__") and sys.modules.get("numpy") else _of_items
    floats, are_durations = read(values, length)
    if unit is not None and not are_durations:
        raise InputError("the data are plain numbers, whose unit is not known: leave out `unit`")
    with translated():
        _ubta.check_values(floats)
    return floats


def columns_of(matrix: Any) -> list[Any]:
    """The columns of a data frame, an array or a list of rows. Anything else has none."""
    if hasattr(matrix, "columns"):
        return [own for _, own in matrix.items()]
    if getattr(matrix, "ndim", 0) == 2:
        return list(matrix.T)
    if not (isinstance(matrix, list | tuple) and matrix and is_collection(matrix[0])):
        return []
    if any(not is_collection(row) or len(row) != len(matrix[0]) for row in matrix):
        raise InputError("the rows of a matrix must all have one length", "bad-data")
    return list(zip(*matrix, strict=True))


def categories_of(values: Any) -> tuple[list[str], list[int]] | None:
    """For a column of text, its sorted labels and each row's place among those, from 1."""
    if (
        not is_collection(plain(values))
        or getattr(getattr(values, "dtype", 0), "kind", "O") in "biuf"
    ):
        return None
    cells = [plain(own) if type(own).__module__ == "numpy" else own for own in values]
    if not cells or not isinstance(cells[0], str):
        return None
    for place, cell in enumerate(cells):
        if not isinstance(cell, str):
            raise wrong_type(f"the label at position {place} of the data", "text", cell)
    places = {label: place for place, label in enumerate(sorted(set(cells)), start=1)}
    return list(places), [places[own] for own in cells]


def _of_array(values: Any, length: datetime.timedelta) -> tuple[bytes, bool]:
    numpy = sys.modules["numpy"]
    cells = numpy.asarray(values)
    if cells.ndim != 1:
        raise InputError(f"data must be one column, but their shape is {cells.shape}", "bad-data")
    kind = cells.dtype.kind
    if kind == "M" and len(cells):
        raise wrong_type("data", _NOT_DURATIONS, cells[0])
    if kind not in "biufm":
        return _of_items(cells.tolist(), length)
    try:
        floats = cells / numpy.timedelta64(length) if kind == "m" else cells.astype(float)
    except TypeError:
        raise InputError("months and years have no fixed length", "bad-data") from None
    if hasattr(values, "mask") and not callable(values.mask):
        floats[values.mask] = math.nan
    return floats.tobytes(), kind == "m"


def _of_items(values: Iterable[Any], length: datetime.timedelta) -> tuple[bytes, bool]:
    floats, kinds = array("d"), set()
    for place, item in enumerate(values):
        value = item if type(item) in (int, float) else plain(item)
        if type(value) in (int, float) or is_number(value):
            kinds.add("number")
            floats.append(to_float(value))
        elif value is None or type(value).__name__ in ("NAType", "NaTType"):
            floats.append(math.nan)
        elif isinstance(value, datetime.timedelta) or type(value).__name__ == "timedelta64":
            kinds.add("duration")
            floats.append(
                value / length if isinstance(value, datetime.timedelta) else _of(value, length)
            )
        else:
            is_time = isinstance(value, datetime.date | datetime.time)
            expected = _NOT_DURATIONS if is_time else "a number or a timedelta"
            raise wrong_type(f"the value at position {place} of the data", expected, value)
    if len(kinds) > 1:
        raise InputError("the data mix timedeltas with plain numbers", "bad-data")
    return floats.tobytes(), "duration" in kinds


def _of(duration: Any, length: datetime.timedelta) -> float:
    return array("d", _of_array(duration.reshape(1), length)[0])[0]


def to_float(number: Any) -> float:
    """One that is too large becomes infinite, which the engine refuses by name."""
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf
