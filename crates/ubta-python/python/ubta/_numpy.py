"""Registers a formula for each of NumPy's functions that a symbol supports."""

import math
import operator
from functools import partial
from typing import Any

from . import _functions as own
from ._symbol import ARRAY_FUNCTIONS, UFUNCS, binary, call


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

UFUNCS |= {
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


ARRAY_FUNCTIONS |= {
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
