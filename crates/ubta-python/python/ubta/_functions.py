"""Functions for the inside of a traced function. Most also take plain numbers."""

import builtins
import math
from collections.abc import Callable
from typing import Any

from ._columns import is_collection, is_number, plain
from ._symbol import Symbol, call, symbol, vectors, written
from ._text import Law


def _either(name: str, of_numbers: Callable[..., Any], *arguments: Any) -> Any:
    if all(is_number(plain(own)) for own in arguments):
        return of_numbers(*arguments)
    return call(name, *arguments)


def where(condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b`. The branch that is not taken need have no value."""
    return _either("if", lambda holds, a, b: a if holds else b, condition, a, b)


def maximum(a: Any, b: Any, *more: Any) -> Any:
    """The greatest of two or more values."""
    return _either("max", max, a, b, *more)


def minimum(a: Any, b: Any, *more: Any) -> Any:
    """The least of two or more values."""
    return _either("min", min, a, b, *more)


def clip(x: Any, low: Any, high: Any) -> Any:
    """`x`, kept from `low` to `high`. An end that is None is open."""
    if low is None:
        return x if high is None else minimum(x, high)
    if high is None:
        return maximum(x, low)
    return _either("clip", lambda x, low, high: min(max(x, low), high), x, low, high)


def exp(x: Any) -> Any:
    """The exponential."""
    return _either("exp", math.exp, x)


def log(x: Any) -> Any:
    """The natural logarithm."""
    return _either("log", math.log, x)


def sqrt(x: Any) -> Any:
    """The square root."""
    return _either("sqrt", math.sqrt, x)


def sin(x: Any) -> Any:
    """The sine of an angle in radians."""
    return _either("sin", math.sin, x)


def cos(x: Any) -> Any:
    """The cosine of an angle in radians."""
    return _either("cos", math.cos, x)


def tanh(x: Any) -> Any:
    """The hyperbolic tangent."""
    return _either("tanh", math.tanh, x)


def lgamma(x: Any) -> Any:
    """The logarithm of the gamma function."""
    return _either("lgamma", math.lgamma, x)


def atan(x: Any) -> Any:
    """The arctangent, in radians."""
    return _either("atan", math.atan, x)


def log1p(x: Any) -> Any:
    """The logarithm of 1 + x, accurate near 0 too."""
    return _either("log1p", math.log1p, x)


def logistic(x: Any) -> Any:
    """1 / (1 + exp(-x))."""
    return _either("logistic", lambda x: math.exp(min(x, 0)) / (1 + math.exp(-abs(x))), x)


def normal_cdf(x: Any) -> Any:
    """The standard normal distribution function."""
    return _either("normal_cdf", lambda x: math.erfc(-x / math.sqrt(2)) / 2, x)


def log_sum_exp(*terms: Any) -> Any:
    """The logarithm of a sum of exponentials: of one vector's entries, or of several values."""
    return call("log_sum_exp", *(vectors(*terms) if len(terms) == 1 else terms))


def log_pdf(x: Any, law: Law | str) -> Any:
    """The log-density of `x`, as in `log_pdf(y, normal(mean=mu, sd=2))`. Parameters may be symbols."""
    traces = [own._trace for own in (x, *getattr(law, "_symbols", ())) if isinstance(own, Symbol)]
    parts = [own for own in getattr(law, "_symbols", ()) if own._shape]
    shape = parts[0]._shape if parts else ()
    text = Symbol(str(getattr(law, "text", law)), next(iter(traces), None), depth=8, shape=shape)
    return call("log_pdf", x, text)


def interp(x: Any, grid: Any, values: Any) -> Any:
    """Straight lines through the `values` at the points of a rising `grid`, and level beyond its ends."""
    _, grid, values = vectors(x if isinstance(x, Symbol) else 0, grid, values)
    x = (
        symbol(x, grid._trace)
        if grid._trace and grid._trace.columns is not None
        else vectors(x, grid)[0]
    )
    return written("interp", [x, grid, values], x._shape)


def sum(terms: Any) -> Any:
    """The sum over a posterior's rows of data, or over a vector.

    Unlike NumPy's, it counts a term that has no data once for each row.
    """
    if not isinstance(terms, Symbol) and is_collection(terms):
        return builtins.sum(terms)
    return call("sum", terms)


def pick(probabilities: Any, u: Any) -> Any:
    """An index from 0, with the probabilities in a list of the parameters, if `u` is uniform."""
    picked = call("pick", probabilities, u)
    if isinstance(picked, Symbol):
        picked._shape = getattr(u, "_shape", ())
    return picked - 1


def mean(x: Any, given: Any = None) -> Any:
    """In a measure, the mean of `x`, or its mean where the condition `given` holds."""
    return call("mean", x, given=given)


def quantile(x: Any, probability: Any, given: Any = None) -> Any:
    """A whole measure: that quantile of `x`, or of its values where the condition `given` holds.

    A list of probabilities gives a row for each.
    """
    return call("quantile", *vectors(x, probability), given=given)


def sd(x: Any) -> Any:
    """A whole measure of a posterior: the standard deviation of `x`, or of each of its entries."""
    return call("sd", x)


def expected_shortfall(x: Any, probability: Any, given: Any = None) -> Any:
    """A whole measure: the mean of `x` beyond that quantile. At 0.99 it is that of the highest 1%."""
    return call("expected_shortfall", *vectors(x, probability), given=given)


def time_average(x: Any) -> Any:
    """In a measure, the average over time of a queue's `waiting` or `busy`, or along an SDE's path."""
    return call("time_average", x)


def path_max(x: Any) -> Any:
    """In an SDE's measure, the greatest value of `x` at any time up to the horizon."""
    return call("path_max", x)


def path_min(x: Any) -> Any:
    """In an SDE's measure, the least value of `x` at any time up to the horizon."""
    return call("path_min", x)


def at(x: Any, date: Any) -> Any:
    """In an SDE's measure, the value of `x` at a fixed time from 0 to the horizon."""
    return call("at", x, date)
