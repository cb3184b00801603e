"""Calls a plain Python function once, on symbols, to get its formula."""

import inspect
import random
import re
import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any

from ._columns import is_collection, is_number, plain
from ._errors import Error, TraceError, wrong_type
from ._symbol import Symbol, Trace, vector

Formula = Callable[..., Any] | str | float

_NOISE = (
    "draws a random number. It is called only once, so that would be one fixed number: "
    "give a `Chain` the law in `noise`, and take the draw as an argument"
)


def shape_of(value: Any) -> tuple[int, ...]:
    """The lengths of a list or of a list of lists, or that which a start or a law states."""
    text = getattr(value, "text", value)
    if isinstance(text, str) and (
        found := re.search(r"^zeros\((\d+)\)$|size *= *(\d+) *[,)]", text)
    ):
        return (int(found[1] or found[2]),)
    if not is_collection(plain(value)):
        return ()
    rows = list(value.to_numpy() if hasattr(value, "to_numpy") else value)
    return (len(rows), *(shape_of(rows[0]) if rows else ()))


def formula(what: str, given: Any, trace: Trace, names: Collection[str]) -> Any:
    """The text for a function, and a string or a number as it is."""
    if callable(given):
        return text_of(what, traced(what, given, trace, names), trace)
    if isinstance(given, str) or is_number(plain(given)):
        return given
    raise wrong_type(what, "a function or a formula in a string", given)


def text_of(what: str, result: Any, trace: Trace) -> str:
    return repr(_result(what, result, trace))


def _result(what: str, result: Any, trace: Trace) -> Symbol:
    # A tuple is more likely several variables' values than one vector.
    is_array = is_collection(plain(result)) and not isinstance(result, tuple)
    if is_array or is_number(plain(result)):
        return vector(result, trace)
    raise TraceError(
        f"{what} must return one number, symbol or array, not a {type(result).__name__}"
    )


def named_formula(what: str, name: str, given: Any, trace: Trace, names: Collection[str]) -> Any:
    """The same as `formula`, for one that later functions may take by this name."""
    if not callable(given):
        return formula(what, given, trace, names)
    result = _result(what, traced(what, given, trace, names), trace)
    trace.shapes[name] = result._shape
    return repr(result)


def traced(what: str, function: Callable[..., Any], trace: Trace, names: Collection[str]) -> Any:
    """What `function` returns when each argument is the symbol with its name.

    An argument with a default keeps that, unless it is one of the model's own `names`.
    """
    positional: list[Any] = []
    keywords: dict[str, Symbol] = {}
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        raise TraceError(f"{what} must be a function whose arguments have names") from None

    def named(name: str) -> Symbol:
        if name == "return_" and trace.is_of("garch"):
            return Symbol("return", trace)
        if name in trace.categories:
            return Symbol(f"({name} - 1)", trace, depth=1)
        return Symbol(name, trace, shape=trace.shapes.get(name, ()))

    for parameter in parameters:
        name, is_given = parameter.name, parameter.default is parameter.empty
        if parameter.kind is parameter.VAR_POSITIONAL:
            raise TraceError(f"{what} gets its arguments by name, so it cannot take `*{name}`")
        if parameter.kind is parameter.VAR_KEYWORD:
            taken = {own.name for own in parameters if own is not parameter}
            keywords |= {own: named(own) for own in names if own not in taken}
        elif parameter.kind is parameter.POSITIONAL_ONLY:
            positional.append(named(name) if is_given or name in names else parameter.default)
        elif is_given or name in names:
            keywords[name] = named(name)

    before = _random_states(what, function)
    try:
        result = function(*positional, **keywords)
    except Error:
        raise
    except Exception as error:
        if isinstance(error.__cause__, TraceError):
            raise error.__cause__ from None
        message = f"{what} cannot be traced, since it fails on symbols: {error!r}"
        raise TraceError(message) from error
    if _random_states(what, function) != before:
        raise TraceError(f"{what} {_NOISE}")
    return result


def _random_states(what: str, function: Any) -> list[Any]:
    """The states of the global generators, and of those that the function's own code names."""
    code, scope = getattr(function, "__code__", None), getattr(function, "__globals__", {})
    used = code.co_names if code else ()
    if "default_rng" in used:
        raise TraceError(f"{what} {_NOISE}")
    seen = [scope[name] for name in used if name in scope]
    seen += getattr(function, "__defaults__", None) or ()
    for cell in getattr(function, "__closure__", None) or ():
        try:
            seen.append(cell.cell_contents)
        except ValueError:  # The variable has no value yet.
            continue
    states: list[Any] = [random.getstate()]
    states += [own.getstate() for own in seen if type(own) is random.Random]
    if (module := sys.modules.get("numpy.random")) is not None:
        states += [
            repr(own.bit_generator.state) for own in seen if isinstance(own, module.Generator)
        ]
        for old in [module, *(own for own in seen if isinstance(own, module.RandomState))]:
            _, words, *place = old.get_state()
            states.append((words.tobytes(), place))
    return states


def formulas(what: str, table: Mapping[str, Any], trace: Trace, names: Collection[str]) -> Any:
    return {name: formula(f"{what} `{name}`", own, trace, names) for name, own in table.items()}
