"""Symbols: what a traced function gets in place of numbers. Arithmetic on them writes a formula."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

from . import _columns, _text, _ubta
from ._errors import TraceError, translated

# How tightly each kind of formula binds.
_OR, _AND, _NOT, _TEST, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(9)
_BINDING = {
    "or": _OR,
    "and": _AND,
    "+": _SUM,
    "-": _SUM,
    "^": _POWER,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _TEST),
    **dict.fromkeys(("*", "/", "%", "@"), _PRODUCT),
}

# A part that is longer or deeper than this gets a name, so that a loop cannot double its text forever.
_LONGEST, _DEEPEST = 2000, 24

# An array of numbers whose text is longer than this becomes a parameter.
_SHORT_ARRAY = 80

# Where there can be no names, text this long is far past what the engine takes.
_TOO_LONG = 1 << 18

# What NumPy's ufuncs and its other functions do with symbols, by name. `_numpy` registers them.
UFUNCS: dict[str, Callable[..., Any]] = {}
ARRAY_FUNCTIONS: dict[str, Callable[..., Any]] = {}

# How a vector's entries are read and assigned. `_indexing` registers these.
METHODS: dict[str, Callable[..., Any]] = {}


@dataclass
class Trace:
    """What tracing the formulas of one table adds to that table."""

    # The `let` entries, if the table can have any.
    lets: dict[str, str] | None = None
    # The columns that formulas took from arrays, if the table can have any.
    columns: dict[str, _text.Law] | None = None
    # The lengths of each vector and matrix, by name.
    shapes: dict[str, tuple[int, ...]] = field(default_factory=dict)
    # The names that were given True or False.
    conditions: list[str] = field(default_factory=list)
    # The columns of categories, which the engine counts from 1.
    categories: list[str] = field(default_factory=list)
    # A model file that has every name so far.
    outline: Callable[[], str] = lambda: "[chain]"
    # The arrays of numbers that formulas used, as more parameters, if the table can have any.
    arrays: dict[str, Any] | None = None

    def is_of(self, table: str) -> bool:
        """Whether its model has this table."""
        return bool(re.search(rf"^\s*\[*\s*{table}\s*[].]", self.outline(), re.MULTILINE))


def _operator(name: str, *, reflected: bool = False) -> Callable[[Symbol, Any], Any]:
    def apply(self: Symbol, other: Any) -> Any:
        if isinstance(other, _text.Law):
            return NotImplemented
        return binary(name, other, self) if reflected else binary(name, self, other)

    return apply


def _ufunc(name: str, *, reflected: bool = False) -> Callable[[Symbol, Any], Any]:
    def apply(self: Symbol, other: Any) -> Any:
        return UFUNCS[name](other, self) if reflected else UFUNCS[name](self, other)

    return apply


def _in_place(name: str) -> Callable[[Symbol, Any], Any]:
    def apply(self: Symbol, other: Any) -> Any:
        result = binary(name, self, other)
        if len(self._shape) != 1:
            return result
        METHODS["assign"](self, result)
        return self

    return apply


class Symbol:
    """A value that is not known until the model runs."""

    # NumPy and pandas leave their operators to an operand that outranks them.
    __array_priority__ = __pandas_priority__ = 10_000

    def __init__(
        self,
        text: str,
        trace: Trace | None = None,
        binding: int = _ATOM,
        depth: int = 0,
        shape: tuple[int, ...] = (),
    ) -> None:
        if len(text) > _LONGEST or depth > _DEEPEST:
            if trace is not None and trace.lets is not None:
                name = f"traced_{len(trace.lets) + 1}"
                trace.lets[name], text, binding, depth = text, name, _ATOM, 0
            elif len(text) > _TOO_LONG:
                raise TraceError("the function's formula is too long: name its parts in `let`")
        self._text, self._trace, self._binding = text, trace, binding
        self._depth, self._shape = depth, shape
        # The slices that were taken of it, and what it is a slice of. As in NumPy, all change together.
        self._views: list[tuple[Symbol, slice]] = []
        self._source: tuple[Symbol, slice] | None = None

    def __repr__(self) -> str:
        return self._text

    def _within(self, binding: int) -> tuple[str, int]:
        """Its text and depth, as an operand that must bind at least so tightly."""
        if self._binding >= binding:
            return self._text, self._depth
        return f"({self._text})", self._depth + 1

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)
    __pow__, __rpow__ = _operator("^"), _operator("^", reflected=True)
    __mod__, __rmod__ = _ufunc("remainder"), _ufunc("remainder", reflected=True)
    __floordiv__, __rfloordiv__ = _ufunc("floor_divide"), _ufunc("floor_divide", reflected=True)
    __and__, __rand__ = _ufunc("bitwise_and"), _ufunc("bitwise_and", reflected=True)
    __or__, __ror__ = _ufunc("bitwise_or"), _ufunc("bitwise_or", reflected=True)
    __matmul__, __rmatmul__ = _ufunc("matmul"), _ufunc("matmul", reflected=True)
    __iadd__, __isub__, __ipow__ = _in_place("+"), _in_place("-"), _in_place("^")
    __imul__, __itruediv__ = _in_place("*"), _in_place("/")
    __lt__, __le__ = _operator("<"), _operator("<=")
    __gt__, __ge__ = _operator(">"), _operator(">=")

    def __eq__(self, other: object) -> Any:
        return binary("==", self, other)

    def __ne__(self, other: object) -> Any:
        return binary("!=", self, other)

    def __hash__(self) -> NoReturn:
        raise TraceError(f"`{self}` is not known yet, so it cannot be a key: {_USE_A_LIST}")

    def __xor__(self, other: Any) -> NoReturn:
        raise TraceError("`^` is not a power in Python: write `**`, or `!=` for an exclusive or")

    __rxor__ = __xor__

    def __pos__(self) -> Symbol:
        return self

    def __neg__(self) -> Symbol:
        text, depth = self._within(_POWER)
        return Symbol(f"-{text}", self._trace, _SIGN, depth + 1, self._shape)

    def __invert__(self) -> Symbol:
        if not is_condition(self):
            raise TraceError(
                f"`{self}` is a number, so `~` would flip its bits. For `not`, write `{self} == 0`"
            )
        return negated(self)

    def __abs__(self) -> Any:
        return call("abs", self)

    def __floor__(self) -> Any:
        return call("floor", self)

    def __ceil__(self) -> Any:
        return call("ceil", self)

    def __trunc__(self) -> Any:
        return call("if", self < 0, math.ceil(self), math.floor(self))

    def __round__(self, digits: int | None = None) -> Any:
        if digits and digits < 0:
            return round(self / 10.0**-digits) * 10.0**-digits
        if digits:
            return round(self * 10.0**digits) / 10.0**digits
        # Python and NumPy take a half to the even neighbour, and a formula takes it away from zero.
        return call("if", self % 1 == 0.5, 2 * call("round", self / 2), call("round", self))

    def __bool__(self) -> NoReturn:
        raise TraceError(
            f"`{self}` is not known yet, so `if`, `and`, `or`, `not`, `min` and `max` cannot "
            "decide on it. Write `ubta.where(condition, a, b)` for `a if condition else b`, "
            "`(x > 0) & (x < 1)`, `|` and `~` for the words, and `ubta.maximum(a, b)` for `max`"
        )

    def __float__(self) -> NoReturn:
        raise TraceError(
            f"`{self}` is not known yet, so it cannot become a Python number. Use NumPy's functions "
            "or ubta's, such as `ubta.exp`, in place of those of `math`, and `math.floor` for `int`"
        )

    __int__ = __float__

    def __index__(self) -> NoReturn:
        raise TraceError(f"`{self}` is not known yet, so it cannot be an index: {_USE_A_LIST}")

    def __getitem__(self, index: Any) -> Any:
        return METHODS["get"](self, index)

    def __setitem__(self, index: Any, value: Any) -> None:
        METHODS["set"](self, index, value)

    def __len__(self) -> int:
        if not self._shape:
            raise TypeError(f"the length of `{self}` is not known")
        return self._shape[0]

    def __iter__(self) -> Iterator[Any]:
        if not self._shape:
            raise TraceError(f"`{self}` cannot be looped over. For a sum of data, use `ubta.sum`")
        return (self[index] for index in range(self._shape[0]))

    def __getattr__(self, name: str) -> Any:
        """A method of NumPy's arrays, or a station's own value, such as `doctor.wait`."""
        if name.startswith("_"):
            raise AttributeError(f"a symbol has no attribute {name!r}")
        sizes = {"shape": self._shape, "ndim": len(self._shape), "size": math.prod(self._shape)}
        if self._shape and name in sizes:
            return sizes[name]
        if name == "T":
            return ARRAY_FUNCTIONS["transpose"](self)
        # An array of symbols looks for a ufunc among their methods, and a symbol may stand for an array.
        if method := ARRAY_FUNCTIONS.get(name) or UFUNCS.get(name):
            return lambda *others: method(self, *others)
        if name in ("dtype", "shape") or not self._text.isidentifier():
            raise AttributeError(f"a symbol has no attribute {name!r}")
        return Symbol(f"{self}.{name}", self._trace)

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
        name = function.__name__
        if name not in UFUNCS or method != "__call__":
            raise _unknown(name if method == "__call__" else f"{name}.{method}")
        if options:
            raise TraceError(f"`{name}` takes no options on a symbol, and cannot work in place")
        return UFUNCS[name](*inputs)

    def __array_function__(self, function: Any, _: Any, inputs: Any, options: Any) -> Any:
        if function.__name__ not in ARRAY_FUNCTIONS:
            raise _unknown(function.__name__)
        return ARRAY_FUNCTIONS[function.__name__](*inputs, **options)


def _unknown(name: str) -> TraceError:
    known = ", ".join(sorted(UFUNCS | ARRAY_FUNCTIONS))
    return TraceError(f"NumPy's `{name}` cannot become a formula. These can: {known}")


_USE_A_LIST = "put the list in the model's `parameters`, and take it as an argument"


def symbol(value: Any, trace: Trace | None) -> Symbol:
    """A symbol for a number, or in a posterior for a column of data."""
    if isinstance(value, Symbol):
        return value
    value = _columns.plain(value)
    if _columns.is_number(value):
        if math.isnan(_columns.to_float(value)):
            raise TraceError("a formula cannot hold NaN")
        text = _text.number(value).replace("inf", "(1/0)")
        return Symbol(text, trace, _SIGN if text.startswith("-") else _ATOM)
    if trace is not None and trace.columns is not None and _columns.is_collection(value):
        data, names = _text.listed(_columns.column(value)), trace.columns
        name = next((own for own in names if names[own] == data), f"column_{len(names) + 1}")
        names[name] = data
        trace.conditions += [name] * _columns.is_boolean(value)
        return Symbol(name, trace)
    raise TraceError(f"a formula holds numbers and symbols, and not a {type(value).__name__}")


def shape_of(value: Any) -> tuple[int, ...]:
    return value._shape if isinstance(value, Symbol) else ()


def is_array(value: Any) -> bool:
    return not isinstance(value, Symbol) and _columns.is_collection(_columns.plain(value))


def written(name: str, arguments: Sequence[Symbol], shape: tuple[int, ...] = ()) -> Symbol:
    """A call whose result has this shape."""
    depth = 1 + max(own._depth for own in arguments)
    text = f"{name}({', '.join(map(repr, arguments))})"
    return Symbol(text, _trace_of(tuple(arguments)), _ATOM, depth, shape)


def vector(value: Any, trace: Trace | None) -> Symbol:
    """A symbol for a number, or for a list or an array of numbers or symbols. It is never a column of data."""
    if not is_array(value):
        return symbol(value, trace)
    rows = list(value.to_numpy() if hasattr(value, "to_numpy") else value)
    items = [vector(own, None) for own in rows]
    if not items:
        raise TraceError("a formula cannot hold an empty array")
    trace, shape = trace or _trace_of(tuple(items)), (len(items), *items[0]._shape)
    text = f"[{', '.join(map(repr, items))}]"
    if trace is None or trace.arrays is None or len(text) < _SHORT_ARRAY or not _are_numbers(rows):
        return Symbol(text, trace, _ATOM, 1 + max(own._depth for own in items), shape)
    numbers = [[*map(float, own)] if is_array(own) else float(own) for own in rows]
    taken = len(trace.arrays.keys() | trace.shapes.keys())
    name = next(
        (own for own, known in trace.arrays.items() if known == numbers), f"array_{taken + 1}"
    )
    trace.arrays[name], trace.shapes[name] = numbers, shape
    return Symbol(name, trace, shape=shape)


def vectors(*values: Any) -> list[Symbol]:
    """The same for several, with the trace of any symbol among them."""
    flat = (each for own in values for each in (own if isinstance(own, list | tuple) else [own]))
    trace = _trace_of(tuple(flat))
    return [vector(own, trace) for own in values]


def _are_numbers(value: Any) -> bool:
    if is_array(value):
        return all(map(_are_numbers, value))
    return _columns.is_number(_columns.plain(value)) and math.isfinite(value)


def _nature(value: Symbol) -> tuple[bool, bool]:
    trace = value._trace or Trace()
    with translated():
        return _ubta.nature(trace.outline(), value._text, trace.conditions)


def is_condition(value: Any) -> bool:
    """Whether it is true or false, and not a number."""
    if not isinstance(value, Symbol):
        return _columns.is_boolean(value)
    return value._binding <= _TEST or _nature(value)[0]


def is_many(value: Symbol) -> bool:
    """Whether it stands for a column of data, a list, a vector or a path."""
    return bool(value._shape) or _nature(value)[1]


def negated(value: Symbol) -> Symbol:
    text, depth = value._within(_ATOM)
    return Symbol(f"not {text}", value._trace, _NOT, depth + 1, value._shape)


def _entrywise(function: Callable[..., Any], operands: tuple[Any, ...]) -> Any:
    """An array of what `function` gives for each entry of the operands, broadcast together."""
    import numpy  # It is optional, and an array has shown that it is there.

    def as_array(operand: Any) -> Any:
        if not isinstance(operand, Symbol):
            return numpy.asarray(operand, dtype=object)
        cell = numpy.empty((), dtype=object)
        cell[()] = operand
        return cell

    return numpy.frompyfunc(function, len(operands), 1)(*map(as_array, operands))


def _trace_of(operands: tuple[Any, ...]) -> Trace | None:
    return next((own._trace for own in operands if isinstance(own, Symbol)), None)


def by_entry(function: Callable[..., Any], *operands: Any) -> Any:
    """Applies it to the operands, or to each entry of any array among them that is no column."""
    trace = _trace_of(operands)
    has_columns = trace is not None and trace.columns is not None
    if shape := max(map(shape_of, operands), key=len):
        # An array beside a vector is one too. In a posterior, one of another length is a column.
        def beside(own: Any) -> Any:
            is_vector = is_array(own) and (not has_columns or len(own) == shape[0])
            return vector(own, trace) if is_vector else own

        return function(*map(beside, operands))
    arrays = [own for own in operands if getattr(own, "shape", ()) != ()]
    if any(not has_columns or own.ndim > 1 or own.dtype == object for own in arrays):
        return _entrywise(function, operands)
    return function(*operands)


def _each(operands: tuple[Any, ...], write: Callable[..., Symbol]) -> Any:
    """The same, with the operands as symbols."""

    def apply(*entries: Any) -> Symbol:
        trace = _trace_of(entries) or _trace_of(operands)
        return write(trace, *(symbol(own, trace) for own in entries))

    return by_entry(apply, *operands)


def binary(name: str, a: Any, b: Any) -> Any:
    binding = _BINDING[name]

    def write(trace: Trace | None, a: Symbol, b: Symbol) -> Symbol:
        # Brackets keep Python's order of rounding, and stop comparisons and powers from chaining.
        left, first = a._within(binding + (binding in (_TEST, _POWER)))
        right, second = b._within(binding + 1)
        return Symbol(
            f"{left} {name} {right}",
            trace,
            binding,
            max(first, second),
            max(a._shape, b._shape, key=len),
        )

    return _each((a, b), write)


def call(name: str, *arguments: Any, given: Any = None) -> Any:
    def write(trace: Trace | None, *symbols: Symbol) -> Symbol:
        texts = [own._text for own in symbols]
        if given is not None:
            texts[-1] = f"given={texts[-1]}"
        depth = 1 + max(own._depth for own in symbols)
        shape = max((own._shape for own in symbols), key=len)
        if name in ("sum", "min", "max", "log_sum_exp") and len(symbols) == 1:
            shape = ()
        return Symbol(f"{name}({', '.join(texts)})", trace, _ATOM, depth, shape)

    return _each(arguments if given is None else (*arguments, given), write)
