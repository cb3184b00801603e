"""Registers a formula for each of NumPy's functions that goes entry by entry, or adds entries up."""

import math
import operator
from functools import partial
from typing import Any

from . import _functions as own
from ._columns import is_number, plain
from ._errors import TraceError
from ._symbol import (
    ARRAY_FUNCTIONS,
    UFUNCS,
    Symbol,
    binary,
    by_entry,
    call,
    is_condition,
    is_many,
    negated,
)


def _is_whole(value: Any) -> bool:
    return is_number(plain(value)) and math.isfinite(value) and value % 1 == 0


def _remainder(a: Any, b: Any) -> Any:
    return binary("%", a, b) if _is_whole(b) else call("mod", a, b)


def _floor_divide(a: Any, b: Any) -> Any:
    if _is_whole(b):
        return call("floor", binary("/", a, b))
    # A quotient may be rounded up to a whole number that it does not reach, as 1 / 0.1 is.
    return call("round", binary("/", binary("-", a, call("mod", a, b)), b))


def _bitwise(word: str, a: Any, b: Any) -> Any:
    if is_condition(a) and is_condition(b):
        return binary(word, a, b)
    for fraction in (x for x in (a, b) if is_number(plain(x)) and not _is_whole(x)):
        raise TraceError(
            f"`&` and `|` take conditions or whole numbers, not {fraction}. They bind more tightly "
            "than a comparison, so write `(x > 0.5) & (y > 0.5)`"
        )
    return call(f"bit_{word}", a, b)


def _add(a: Any, b: Any) -> Any:
    # Python leaves `+` to this function where an array or a NumPy number comes first.
    is_ours = isinstance(a, Symbol) and isinstance(b, Symbol)
    return binary("or" if is_ours and is_condition(a) and is_condition(b) else "+", a, b)


def _sum(x: Symbol) -> Any:
    """NumPy's sum of one number is that number, where a formula's counts it for each row."""
    return own.sum(x) if is_many(x) else x + 0 if is_condition(x) else x


def _logaddexp(a: Any, b: Any) -> Any:
    return own.maximum(a, b) + own.log(1 + own.exp(-abs(binary("-", a, b))))


def _log1p(x: Any) -> Any:
    return own.where(abs(x) < 1e-4, x * (1 - x * (0.5 - x / 3)), own.log(1 + x))


def _expm1(x: Any) -> Any:
    return own.where(abs(x) < 1e-4, x * (1 + x * (0.5 + x / 6)), own.exp(x) - 1)


_OPERATORS = {
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "true_divide": "/",
    "power": "^",
    "float_power": "^",
    "equal": "==",
    "not_equal": "!=",
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "logical_and": "and",
    "logical_or": "or",
}

UFUNCS |= {
    **{name: partial(binary, sign) for name, sign in _OPERATORS.items()},
    **{name: partial(call, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
    **{name: partial(call, name) for name in ("log2", "log10", "cbrt")},
    "add": _add,
    "remainder": partial(by_entry, _remainder),
    "floor_divide": partial(by_entry, _floor_divide),
    "bitwise_and": partial(by_entry, partial(_bitwise, "and")),
    "bitwise_or": partial(by_entry, partial(_bitwise, "or")),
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
    "logical_not": negated,
    "invert": operator.invert,
    "clip": own.clip,
    "log1p": _log1p,
    "expm1": _expm1,
    "logaddexp": _logaddexp,
    "gammaln": own.lgamma,
    "arctan": own.atan,
    "ndtr": own.normal_cdf,
    "logical_xor": lambda a, b: binary("!=", binary("!=", a, 0), binary("!=", b, 0)),
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "sign": lambda x: (x > 0) - (x < 0),
    "heaviside": lambda x, at_zero: own.where(x == 0, at_zero, x > 0),
    "hypot": lambda a, b: own.sqrt(a**2 + b**2),
    "exp2": lambda x: 2**x,
    "tan": lambda x: own.sin(x) / own.cos(x),
    "sinh": lambda x: (_expm1(x) - _expm1(-x)) / 2,
    "cosh": lambda x: (own.exp(x) + own.exp(-x)) / 2,
    "expit": lambda x: 1 / (1 + own.exp(-x)),
}


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    return own.clip(a, min if a_min is None else a_min, max if a_max is None else a_max)


ARRAY_FUNCTIONS |= {
    "where": own.where,
    "clip": _clip,
    "sum": _sum,
    "max": partial(call, "max"),
    "amax": partial(call, "max"),
    "min": partial(call, "min"),
    "amin": partial(call, "min"),
    **dict.fromkeys(("round", "around"), lambda x, decimals=0: round(x, decimals)),
}
