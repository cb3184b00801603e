"""Reads and assigns the entries of a symbol that is a vector or a matrix, as NumPy does."""

from __future__ import annotations

from typing import Any

from . import _columns
from ._errors import TraceError
from ._symbol import (
    _ATOM,
    _POWER,
    METHODS,
    Symbol,
    call,
    is_array,
    is_condition,
    shape_of,
    symbol,
    vector,
    written,
)


def _get(array: Symbol, index: Any) -> Any:
    """An entry of a vector or a matrix, or several. The first is 0."""
    is_pair = isinstance(index, tuple) and len(index) == len(array._shape) == 2
    if is_pair and (isinstance(index[0], slice) or is_array(index[0]) or shape_of(index[0])):
        return _indexed(array, *index)
    if isinstance(index, tuple):
        return array[index[0]][index[1:]] if index else array
    result = _indexed(array, index)
    if isinstance(index, slice):
        result._source = (array, index)
        array._views.append((result, index))
    return result


def _indexed(array: Symbol, *indices: Any) -> Symbol:
    places = [_place(array, own, axis) for axis, own in enumerate(indices)]
    shape = max(own._shape for own in places) + array._shape[len(indices) :]
    text, depth = array._within(_ATOM)
    depth = max(depth, *(own._depth + 1 for own in places))
    # A further index would pass for a column, unless this is in brackets.
    binding = _POWER if any(own._shape for own in places) else _ATOM
    return Symbol(f"{text}[{', '.join(map(repr, places))}]", array._trace, binding, depth, shape)


def _place(array: Symbol, index: Any, axis: int) -> Symbol:
    """An index along one axis, as a formula counts it."""
    index, length = _columns.plain(index), next(iter(array._shape[axis:]), None)
    if isinstance(index, slice):
        if length is None and not (index.stop or 0) > (index.start or 0) >= 0:
            raise TraceError(f"the length of `{array}` is not known, so give a slice both its ends")
        entries = range(*index.indices(index.stop if length is None else length))
        if not entries:
            raise TraceError(f"this slice of `{array}` is empty")
        if entries.step == 1:
            return Symbol(f"{entries.start + 1}:{entries.stop}", shape=(len(entries),))
        index = list(entries)
    if shape_of(index) and is_condition(index) or is_array(index) and _columns.is_boolean(index):
        raise TraceError("a mask would give an array of no fixed length: use `numpy.where`")
    if is_array(index):
        return vector([_place(array, own, axis) for own in index], array._trace)
    if not isinstance(index, Symbol | int):
        raise TraceError(f"an index of `{array}` must be one whole number, not {index!r}")
    if isinstance(index, int) and length and -length <= index < 0:
        index += length
    place = symbol(index + 1, array._trace)
    if isinstance(index, Symbol) or index < 0:
        place = Symbol(f"wrap({place})", None, _ATOM, place._depth + 1, place._shape)
    return place


def _set(array: Symbol, index: Any, value: Any) -> None:
    index = _columns.plain(index)
    if len(array._shape) != 1:
        raise TraceError(f"`{array}` cannot be assigned to: only a vector of known length can")
    length = array._shape[0]
    if isinstance(index, Symbol):
        numbers = vector(range(length), array._trace)
        is_mask = bool(index._shape) and is_condition(index)
        if index._shape and not is_mask or shape_of(value) or is_array(value):
            raise TraceError("an assignment at a symbol takes one value, and one index or a mask")
        new = call(
            "if",
            index if is_mask else numbers == call("if", index < 0, index + length, index),
            value,
            array,
        )
    else:
        entries = range(length)[index] if isinstance(index, int | slice) else None
        entries = range(entries, entries + 1) if isinstance(entries, int) else entries
        if not entries or entries.step != 1:
            raise TraceError("an assignment takes one index, or a slice with a step of 1")
        part = vector(value, array._trace)
        if len(entries) > 1 and not part._shape:
            part = part + Symbol(f"zeros({len(entries)})", shape=(len(entries),))
        if (part._shape or (1,)) != (len(entries),):
            raise TraceError(f"a value of shape {part._shape} cannot fill {len(entries)} entries")
        before = [_indexed(array, slice(entries.start))] if entries.start else []
        after = [_indexed(array, slice(entries.stop, None))] if entries.stop < length else []
        new = written("concat", [*before, part, *after], array._shape)
    _assign(array, new)


def _assign(array: Symbol, new: Symbol) -> None:
    if array._source is None:
        _become(array, new)
    else:
        array._source[0][array._source[1]] = new


def _become(array: Symbol, new: Symbol) -> None:
    array._text, array._binding, array._depth = new._text, new._binding, new._depth
    for view, index in array._views:
        _become(view, _indexed(array, index))


METHODS.update(get=_get, set=_set, assign=_assign)
