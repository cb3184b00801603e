"""NumPy's functions on symbols. NumPy is imported only once one of its arrays has met a symbol."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from . import _functions as own
from ._errors import TraceError
from ._symbol import Symbol, binary, call


def _logaddexp(a: Any, b: Any) -> Any:
    return own.maximum(a, b) + own.log(1 + own.exp(-abs(binary("-", a, b))))


def _log1p(x: Any) -> Any:
    return own.where(abs(x) < 1e-4, x * (1 - x * (0.5 - x / 3)), own.log(1 + x))


def _expm1(x: Any) -> Any:
    return own.where(abs(x) < 1e-4, x * (1 + x * (0.5 + x / 6)), own.exp(x) - 1)


_OPERATORS = {
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "true_divide": "/",
    "remainder": "%",
    "power": "^",
    "float_power": "^",
    "equal": "==",
    "not_equal": "!=",
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "logical_and": "and",
    "bitwise_and": "and",
    "logical_or": "or",
    "bitwise_or": "or",
}

UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: partial(binary, sign) for name, sign in _OPERATORS.items()},
    **{name: partial(call, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
    "floor": math.floor,
    "ceil": math.ceil,
    "trunc": math.trunc,
    "rint": round,
    "absolute": abs,
    "fabs": abs,
    "negative": operator.neg,
    "positive": operator.pos,
    "maximum": own.maximum,
    "minimum": own.minimum,
    "fmax": own.maximum,
    "fmin": own.minimum,
    "logical_not": operator.invert,
    "invert": operator.invert,
    "clip": own.clip,
    "log1p": _log1p,
    "expm1": _expm1,
    "logaddexp": _logaddexp,
    "gammaln": own.lgamma,
    "floor_divide": lambda a, b: call("floor", binary("/", a, b)),
    "logical_xor": lambda a, b: binary("!=", binary("!=", a, 0), binary("!=", b, 0)),
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: own.where(x < 0, -1, 1) * abs(x) ** (1 / 3),
    "sign": lambda x: (x > 0) - (x < 0),
    "heaviside": lambda x, at_zero: own.where(x == 0, at_zero, x > 0),
    "hypot": lambda a, b: own.sqrt(a**2 + b**2),
    "exp2": lambda x: 2**x,
    "log2": lambda x: own.log(x) / math.log(2),
    "log10": lambda x: own.log(x) / math.log(10),
    "tan": lambda x: own.sin(x) / own.cos(x),
    "sinh": lambda x: (_expm1(x) - _expm1(-x)) / 2,
    "cosh": lambda x: (own.exp(x) + own.exp(-x)) / 2,
    "expit": lambda x: 1 / (1 + own.exp(-x)),
}


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    return own.clip(a, min if a_min is None else a_min, max if a_max is None else a_max)


def _variance(x: Any) -> Any:
    return own.mean(x**2) - own.mean(x) ** 2


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": own.where,
    "clip": _clip,
    "sum": own.sum,
    "mean": own.mean,
    "var": _variance,
    "max": partial(call, "max"),
    "amax": partial(call, "max"),
    "quantile": own.quantile,
    "min": partial(call, "min"),
    "amin": partial(call, "min"),
    **dict.fromkeys(("round", "around"), lambda x, decimals=0: round(x, decimals)),
    "std": lambda x: own.sqrt(_variance(x)),
    "median": lambda x: own.quantile(x, 0.5),
    "percentile": lambda x, percent: own.quantile(x, percent / 100),
}

# An array of symbols looks for a ufunc among their methods, and a symbol may stand for an array.
METHODS = {**UFUNCS, **_FUNCTIONS}


def _unknown(name: str) -> TraceError:
    known = ", ".join(sorted(METHODS))
    return TraceError(f"NumPy's `{name}` cannot become a formula. These can: {known}")


def apply_ufunc(function: Any, method: str, inputs: tuple[Any, ...], options: Any) -> Any:
    name = function.__name__
    if name not in UFUNCS or method != "__call__":
        raise _unknown(name if method == "__call__" else f"{name}.{method}")
    if options:
        raise TraceError(f"`{name}` takes no options on a symbol, and cannot work in place")
    return UFUNCS[name](*inputs)


def apply_function(function: Any, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if function.__name__ not in _FUNCTIONS:
        raise _unknown(function.__name__)
    return _FUNCTIONS[function.__name__](*inputs, **options)


def entrywise(function: Callable[..., Any], operands: tuple[Any, ...]) -> Any:
    """An array of what `function` gives for each entry of the operands, broadcast together."""
    import numpy

    def as_array(operand: Any) -> Any:
        if not isinstance(operand, Symbol):
            return numpy.asarray(operand, dtype=object)
        cell = numpy.empty((), dtype=object)
        cell[()] = operand
        return cell

    return numpy.frompyfunc(function, len(operands), 1)(*map(as_array, operands))
