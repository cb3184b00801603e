"""Registers NumPy's functions on whole vectors and matrices."""

from collections.abc import Callable, Iterable
from typing import Any

from . import _functions as own
from ._errors import TraceError
from ._symbol import ARRAY_FUNCTIONS, UFUNCS, Symbol, binary, call, is_many, vectors, written


def _length(x: Symbol) -> int:
    if len(x._shape) != 1:
        raise TraceError(f"`{x}` must be a vector whose length is known")
    return x._shape[0]


def _matmul(a: Any, b: Any) -> Symbol:
    a, b = vectors(a, b)
    product: Symbol = binary("@", a, b)
    product._shape = a._shape[:-1] + b._shape[1:]
    return product


def _dot(a: Any, b: Any) -> Any:
    a, b = vectors(a, b)
    return _matmul(a, b) if is_many(a) and is_many(b) else a * b


def _concatenate(parts: Iterable[Any], axis: int | None = 0) -> Symbol:
    all_parts = vectors(*parts)
    if axis not in (0, -1, None) or any(part._shape[1:] for part in all_parts):
        raise TraceError("only vectors can be joined")
    is_known = all(part._shape or not is_many(part) for part in all_parts)
    length = sum(part._shape[0] if part._shape else 1 for part in all_parts)
    return written("concat", all_parts, (length,) if is_known else ())


def _roll(x: Any, shift: Any, axis: int | None = None) -> Symbol:
    x, shift = vectors(x, shift)
    if axis not in (0, -1, None):
        raise TraceError("only a vector can be rolled")
    return written("roll", [x, shift], x._shape)


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    inside, grid = own.interp(x, xp, fp), vectors(x, xp)[1]
    if left is not None:
        inside = own.where(x < grid[0], left, inside)
    return inside if right is None else own.where(x > grid[-1], right, inside)


def _transpose(x: Symbol) -> Symbol:
    return written("transpose", [x], x._shape[::-1]) if len(x._shape) != 1 else x


def _copy(x: Symbol) -> Symbol:
    return Symbol(x._text, x._trace, x._binding, x._depth, x._shape)


def _zeros_like(x: Symbol) -> Symbol:
    return Symbol(f"zeros({_length(x)})", x._trace, shape=x._shape)


def _is_vector(x: Any) -> bool:
    """An SDE's variable stands for many numbers too: those along its path."""
    if not isinstance(x, Symbol):
        return False
    return bool(x._shape) or x._trace is not None and not x._trace.is_of("sde") and is_many(x)


def _mean(x: Any) -> Any:
    """As in NumPy, that of a vector is over its entries."""
    if not _is_vector(x):
        return own.mean(x)
    return own.sum(x) / (_length(x) if x._shape else own.sum(0 * x + 1))


def _variance(x: Any) -> Any:
    return _mean((x - _mean(x)) ** 2) if _is_vector(x) else own.mean(x**2) - own.mean(x) ** 2


def _ranked(function: Callable[..., Any]) -> Callable[..., Any]:
    def apply(x: Any, *others: Any) -> Any:
        if _is_vector(x):
            raise TraceError(
                "a quantile across a vector's entries cannot become a formula. "
                "For each entry's own, use `ubta.quantile`"
            )
        return function(x, *others)

    return apply


UFUNCS["matmul"] = _matmul

ARRAY_FUNCTIONS |= {
    "dot": _dot,
    **dict.fromkeys(("concatenate", "hstack"), _concatenate),
    "append": lambda x, values: _concatenate([x, values]),
    "roll": _roll,
    "interp": _interp,
    "transpose": _transpose,
    "copy": _copy,
    "zeros_like": _zeros_like,
    "ones_like": lambda x: _zeros_like(x) + 1,
    "flip": lambda x: _copy(x[_length(x) - 1 :: -1]),
    "diff": lambda x: x[1:] - x[:-1],
    "norm": lambda x: own.sqrt(own.sum(x**2)),
    "any": lambda x: call("max", x != 0),
    "all": lambda x: call("min", x != 0),
    "mean": _mean,
    "var": _variance,
    "std": lambda x: own.sqrt(_variance(x)),
    "quantile": _ranked(own.quantile),
    "median": _ranked(lambda x: own.quantile(x, 0.5)),
    "percentile": _ranked(
        lambda x, percent: own.quantile(
            x,
            [each / 100 for each in percent]
            if isinstance(percent, list | tuple)
            else percent / 100,
        )
    ),
}
