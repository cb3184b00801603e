"""Every distribution of a model file as a function.

Parameters are always named, since rates, means and scales are easily confused. One may be a string
with a formula of the model's `parameters`. The engine checks them when a model runs.

`size` makes a chain's noise a vector of so many independent draws.
"""

import math
import os
from collections.abc import Iterable, Sequence
from typing import Any, SupportsFloat

from ._columns import column as floats_of
from ._columns import is_collection, is_number, plain
from ._errors import InputError, wrong_type
from ._symbol import Symbol, is_array
from ._text import Law, listed, number

Number = SupportsFloat | str
Numbers = Iterable[Number] | str
# For a chain's noise, a list gives each entry of a vector its own.
Each = Number | Iterable[Number]
Size = int | str | None
Column = str | int
When = Column | Sequence[Column]

# The arguments of `data` that may be a number, or a column's number.
_NUMBERED = ("column", "start", "end", "event_end", "gaps", "by", "block", "max_gap", "size")


def _argument(name: str, value: Any) -> str:
    value = plain(value)
    if is_number(value):
        return number(value).replace("inf", "1/0").replace("nan", "0/0")
    if isinstance(value, str | Symbol):
        return str(value)
    if is_collection(value):
        return "[" + ", ".join(_argument(name, item) for item in value) + "]"
    raise wrong_type(f"`{name}`", "a number", value)


def _distribution(family: str, /, **arguments: Any) -> Law:
    for name, value in list(arguments.items()):
        is_each = family != "data" and name not in ("probs", "rates", "values", "laws")
        if is_each and is_array(value) and arguments.get("size") is None:
            arguments[name] = list(value)
            arguments["size"] = len(arguments[name])
    given = ((name, value) for name, value in arguments.items() if value is not None)
    text = f"{family}({', '.join(f'{name}={_argument(name, own)}' for name, own in given)})"
    return Law(text, {}, tuple(own for own in arguments.values() if isinstance(own, Symbol)))


def _quoted(name: str, text: object) -> str | list[Any] | None:
    """Text takes the first quotes that it does not hold, or else has its own doubled."""
    if isinstance(text, list | tuple):
        return [_quoted(name, part) for part in text]
    if text is None:
        return None
    if name in _NUMBERED and is_number(plain(text)) and not isinstance(text, bool):
        return _argument(name, text)
    if not isinstance(text, str):
        raise wrong_type(f"`{name}`", "a string", text)
    marks = next((pair for pair in ("''", '""', "“”") if pair[1] not in text), "''")
    return marks[0] + text.replace(marks[1], 2 * marks[1]) + marks[1]


def data(
    values: Iterable[Any] | str | os.PathLike[str] | None = None,
    *,
    file: str | os.PathLike[str] | None = None,
    column: Column | Sequence[Column] | None = None,
    start: When | None = None,
    end: When | None = None,
    gaps: When | None = None,
    by: Column | None = None,
    sort: bool = False,
    where: str | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    durations: str | None = None,
    clock: str | None = None,
    block: Number | None = None,
    censored: str | Iterable[bool] | None = None,
    event_end: When | None = None,
    max_gap: Number | None = None,
    categories: bool = False,
    header: bool = True,
    size: int | None = None,
) -> Law:
    """Observations to resample, or a posterior's column.

    `values` is a list, a NumPy array or a pandas column, which is copied. Timedeltas become
    seconds, or the `unit`: "minutes", "hours" or "days". It may also be the path of a CSV file or
    a workbook, which the other arguments then describe as they do in a model file.

    `block` is a mean length or "auto", and keeps runs of neighbouring values. `censored` picks the
    values that are only lower bounds: by a condition for a file, and otherwise by True or False.
    """
    if (values is None) == (file is None):
        raise InputError("`data` takes either values or a file")
    texts = {
        "column": column,
        "start": start,
        "end": end,
        "gaps": gaps,
        "by": by,
        "where": where,
        "sheet": sheet,
        "decimal": decimal,
        "dates": dates,
        "durations": durations,
        "clock": clock,
        "sort": "true" if sort else None,
        "event_end": event_end,
        "max_gap": max_gap,
        "categories": "true" if categories else None,
        "header": None if header else "false",
    }
    path = values if isinstance(values, str | os.PathLike) else file
    if path is None:
        for name in (name for name, text in texts.items() if text is not None):
            raise InputError(f"`{name}` goes with a file, and not with values")
        if isinstance(censored, str):
            raise wrong_type("with values, `censored`", "True or False for each", censored)
        marks = None if censored is None else floats_of(censored)
        return listed(
            floats_of(values, unit), marks, _quoted("block", block), _quoted("size", size)
        )
    file = os.fspath(path) if isinstance(path, os.PathLike) else path
    named = {
        "file": file,
        **texts,
        "unit": unit,
        "block": block,
        "censored": censored,
        "size": size,
    }
    return _distribution("data", **{name: _quoted(name, text) for name, text in named.items()})


def constant(*, value: Each, size: Size = None) -> Law:
    """Always this value."""
    return _distribution("constant", value=value, size=size)


def uniform(*, min: Each, max: Each, size: Size = None) -> Law:
    """Uniform from `min` to `max`."""
    return _distribution("uniform", min=min, max=max, size=size)


def triangular(*, min: Each, mode: Each, max: Each, size: Size = None) -> Law:
    """Triangular from `min` to `max`, with its peak at `mode`."""
    return _distribution("triangular", min=min, mode=mode, max=max, size=size)


def exponential(*, rate: Each | None = None, mean: Each | None = None, size: Size = None) -> Law:
    """Exponential, by its `rate` or its `mean`: the times between Poisson arrivals."""
    return _distribution("exponential", rate=rate, mean=mean, size=size)


def erlang(
    *, shape: Each, rate: Each | None = None, mean: Each | None = None, size: Size = None
) -> Law:
    """A sum of `shape` exponentials, by the `rate` of each or the `mean` of the sum."""
    return _distribution("erlang", shape=shape, rate=rate, mean=mean, size=size)


def gamma(
    *,
    shape: Each | None = None,
    scale: Each | None = None,
    rate: Each | None = None,
    mean: Each | None = None,
    sd: Each | None = None,
    size: Size = None,
) -> Law:
    """Gamma, by `shape` and `scale` or `rate`, or by `mean` and `sd`."""
    return _distribution("gamma", shape=shape, scale=scale, rate=rate, mean=mean, sd=sd, size=size)


def lognormal(
    *,
    mean: Each | None = None,
    sd: Each | None = None,
    meanlog: Each | None = None,
    sdlog: Each | None = None,
    size: Size = None,
) -> Law:
    """Lognormal, by its own `mean` and `sd`, or by those of its logarithm."""
    return _distribution("lognormal", mean=mean, sd=sd, meanlog=meanlog, sdlog=sdlog, size=size)


def weibull(*, shape: Each, scale: Each, size: Size = None) -> Law:
    """Weibull: P(X > x) = exp(-(x / scale) ** shape)."""
    return _distribution("weibull", shape=shape, scale=scale, size=size)


def hyperexponential(*, probs: Numbers, rates: Numbers, size: Size = None) -> Law:
    """An exponential whose rate is one of `rates`, with these probabilities."""
    return _distribution("hyperexponential", probs=probs, rates=rates, size=size)


def pareto(*, shape: Each, scale: Each, size: Size = None) -> Law:
    """Pareto, from `scale` up: P(X > x) = (x / scale) ** -shape."""
    return _distribution("pareto", shape=shape, scale=scale, size=size)


def lomax(*, shape: Each, scale: Each, size: Size = None) -> Law:
    """Lomax, from 0 up: P(X > x) = (1 + x / scale) ** -shape."""
    return _distribution("lomax", shape=shape, scale=scale, size=size)


def normal(
    *, mean: Each, sd: Each, min: Each | None = None, max: Each | None = None, size: Size = None
) -> Law:
    """Normal, given that it lies within any `min` and `max`. `mean` and `sd` are before that cut."""
    low, high = (
        None if is_number(plain(bound)) and bound == unbounded else bound
        for bound, unbounded in ((min, -math.inf), (max, math.inf))
    )
    return _distribution("normal", mean=mean, sd=sd, min=low, max=high, size=size)


def t(*, df: Each, size: Size = None) -> Law:
    """Student's t."""
    return _distribution("t", df=df, size=size)


def poisson(*, mean: Each, size: Size = None) -> Law:
    """A Poisson count."""
    return _distribution("poisson", mean=mean, size=size)


def bernoulli(*, p: Each, size: Size = None) -> Law:
    """1 with probability `p`, and otherwise 0."""
    return _distribution("bernoulli", p=p, size=size)


def binomial(*, n: Each, p: Each, size: Size = None) -> Law:
    """The successes in `n` trials."""
    return _distribution("binomial", n=n, p=p, size=size)


def geometric(*, p: Each | None = None, mean: Each | None = None, size: Size = None) -> Law:
    """The failures before the first success, by its probability `p` or their `mean`."""
    return _distribution("geometric", p=p, mean=mean, size=size)


def negative_binomial(
    *,
    n: Each | None = None,
    p: Each | None = None,
    mean: Each | None = None,
    sd: Each | None = None,
    size: Size = None,
) -> Law:
    """The failures before success number `n`, by `n` and `p`, or by `mean` and `sd`."""
    return _distribution("negative_binomial", n=n, p=p, mean=mean, sd=sd, size=size)


def beta(
    *,
    a: Each | None = None,
    b: Each | None = None,
    alpha: Each | None = None,
    beta: Each | None = None,
    mean: Each | None = None,
    sd: Each | None = None,
    size: Size = None,
) -> Law:
    """Beta, by `a` and `b`, by `alpha` and `beta`, or by `mean` and `sd`."""
    return _distribution("beta", a=a, b=b, alpha=alpha, beta=beta, mean=mean, sd=sd, size=size)


def discrete(*, values: Numbers, probs: Numbers, size: Size = None) -> Law:
    """One of `values`, with these probabilities."""
    return _distribution("discrete", values=values, probs=probs, size=size)


def mixture(*, probs: Numbers, laws: Iterable[Law | str], size: Size = None) -> Law:
    """One of `laws`, with these probabilities."""
    if not is_collection(laws):
        raise wrong_type("`laws`", "a list of laws", laws)
    parts = [Law(own) if isinstance(own, str) else own for own in laws]
    for part in (own for own in parts if not isinstance(own, Law)):
        raise wrong_type("each of `laws`", "a law such as ubta.constant(value=0)", part)
    text = _distribution("mixture", probs=probs, laws=[part.text for part in parts], size=size).text
    lists = {name: own for part in parts for name, own in part._lists.items()}
    return Law(text, lists, tuple(own for part in parts for own in part._symbols))
