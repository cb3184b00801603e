"""Every model table as a class, whose arguments are the table's keys."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from . import _text
from ._columns import categories_of, columns_of, is_boolean, is_collection, is_number, plain
from ._distributions import Each, Number, data
from ._errors import InputError, TraceError, wrong_type
from ._model import Model
from ._options import Path
from ._schedule import Schedule
from ._symbol import Trace
from ._text import Law, mapping
from ._trace import Formula, formula, formulas, named_formula, shape_of, text_of, traced

# A distribution, its text in a model file, or observations.
DistributionLike = Law | str | Iterable[Any]


def _distribution(what: str, given: Any) -> Any:
    """A number is passed on, since the engine's message says what it could mean."""
    if given is None or isinstance(given, Law | str) or is_number(plain(given)):
        return given
    if not is_collection(given):
        raise wrong_type(f"`{what}`", "a law such as ubta.exponential(mean=1), or data", given)
    return data(given)


def _with_distributions(what: str, parts: object) -> dict[str, Any]:
    """A network's stations or classes, with any data among their times wrapped in `data`."""

    def value(key: str, given: Any) -> Any:
        if key not in ("service", "patience"):
            return given
        if isinstance(given, Mapping):
            return {station: _distribution(key, own) for station, own in given.items()}
        return _distribution(key, given)

    return {
        name: {key: value(key, own) for key, own in mapping(name, keys).items()}
        for name, keys in mapping(what, parts).items()
    }


def _by_first(correlation: object) -> dict[str, Any]:
    """Correlations as a model file has them, where a key may be a pair of names."""
    if correlation is not None and not isinstance(correlation, Mapping):
        raise wrong_type("`correlation`", 'a dict such as {("s", "v"): -0.5}', correlation)
    nested: dict[str, dict[str, Any]] = {}
    for names, given in (correlation or {}).items():
        is_pair = isinstance(names, tuple) and len(names) == 2
        first, row = (names[0], {names[1]: given}) if is_pair else (names, given)
        nested.setdefault(first, {}).update(mapping(f"correlation[{first!r}]", row))
    return dict(mapping("correlation", nested))


class _Table(Model):
    def _write(
        self,
        table: str,
        keys: Mapping[str, Any],
        scope: "_Scope | None" = None,
        schedule: Schedule | None = None,
    ) -> None:
        lists: _text.Lists = {}
        if scope is not None:
            keys = {**scope.keys(), **keys}
        # An optional table that is empty says nothing.
        given = {key: own for key, own in keys.items() if not (isinstance(own, dict) and not own)}
        lines = [f"[{table}]", *_text.entries(given, lists), ""]
        if schedule is not None:
            if not isinstance(schedule, Schedule):
                raise wrong_type("`schedule`", "a ubta.Schedule", schedule)
            lines.append(schedule._text)
            lists |= schedule._lists
        super().__init__("\n".join(lines))
        self._lists = lists
        if scope is not None:
            self._names, self._shapes = scope.names, scope.trace.shapes
            self._conditions = scope.trace.conditions


class _Scope:
    """The names of a table of formulas, and the tracing of its functions."""

    def __init__(
        self,
        start: object,
        parameters: object,
        let: object,
        inputs: Mapping[str, Any],
        trace: Trace,
        matrices: Mapping[str, Any] | None = None,
    ) -> None:
        """`inputs` are the noise or the columns of data as they were given, but for any `matrices`."""
        self.start, self.trace = dict(mapping("start", start)), trace
        self.parameters = {
            name: own if hasattr(own, "__len__") or not is_collection(plain(own)) else list(own)
            for name, own in mapping("parameters", parameters).items()
        }
        # Observations to resample are one number at each step.
        laws = {name: own for name, own in inputs.items() if isinstance(own, Law | str)}
        shaped = {**self.parameters, **self.start, **laws, **(matrices or {})}
        trace.shapes, trace.arrays = {name: shape_of(own) for name, own in shaped.items()}, {}
        self.names = [*self.parameters, *self.start, *inputs, *(matrices or ())]
        self.names += mapping("let", let)
        given = {**self.parameters, **self.start, **inputs}
        trace.conditions = [name for name, own in given.items() if is_boolean(own)]
        self.columns = [] if trace.columns is None else list(inputs)
        self.let, trace.outline = dict(mapping("let", let)), self.outline
        for name, own in self.let.items():
            self.let[name] = named_formula(
                f"the `let` entry `{name}`", name, own, trace, self.names
            )

    def outline(self) -> str:
        """A model file with no numbers, whose names stand for what these do."""
        lists = {name: [[0]] if own[1:] else [0] for name, own in self.trace.shapes.items() if own}
        lets = {**self.let, **(self.trace.lets or {})}
        # An entry that is yet to be traced may be a column.
        untraced = [name for name, own in lets.items() if callable(own)]
        columns = dict.fromkeys([*self.columns, *(self.trace.columns or {}), *untraced], 0)
        texts = {name: own for name, own in lets.items() if isinstance(own, str)}
        keys = {"parameters": lists, "data": columns, "let": texts}
        return "\n".join(["[chain]", *_text.entries(keys, {})])

    def formula(self, what: str, given: object) -> Any:
        return formula(what, given, self.trace, self.names)

    def by_variable(self, what: str, given: object) -> dict[str, Any]:
        """A formula for each variable: from a dict, or from a function that returns one.

        With one variable, its formula alone will do.
        """
        if callable(given):
            result = traced(what, given, self.trace, self.names)
            if isinstance(result, Mapping):
                named = mapping(what, result).items()
                return {name: text_of(what, own, self.trace) for name, own in named}
            if len(self.start) != 1:
                raise TraceError(f"{what} must return a dict, with an entry for each variable")
            given = text_of(what, result, self.trace)
        if not isinstance(given, Mapping) and len(self.start) == 1:
            given = dict.fromkeys(self.start, self.formula(what, given))
        return dict(formulas(f"{what} of", mapping(what, given), self.trace, self.names))

    def keys(self) -> dict[str, Any]:
        """Call it last, once every function has left its own `let` entries."""
        lets = {**self.let, **(self.trace.lets or {})}
        parameters = {**self.parameters, **(self.trace.arrays or {})}
        return {"parameters": parameters, "start": self.start, "let": lets}


class Queue(_Table):
    """A first-come, first-served queue. `arrivals` is the time between two of them.

    A `schedule` takes the place of `arrivals`, and may take that of `servers`.

    Measures see `wait`, `service`, `sojourn`, `served`, `abandoned`, `blocked`, `waiting` and `busy`.
    """

    def __init__(
        self,
        *,
        arrivals: DistributionLike | None = None,
        service: DistributionLike,
        servers: int | None = None,
        patience: DistributionLike | None = None,
        waiting_room: int | None = None,
        schedule: Schedule | None = None,
    ) -> None:
        times = {"arrivals": arrivals, "service": service, "patience": patience}
        keys = {key: _distribution(key, own) for key, own in times.items()}
        sizes = {"servers": servers, "waiting_room": waiting_room}
        self._write("queue", {**keys, **sizes}, schedule=schedule)


class Network(_Table):
    """An open network of queues. Each station and class is a dict of its keys in a model file.

    Measures see what a queue's do, and a station's own values, as in `lambda doctor: doctor.wait`.
    """

    def __init__(
        self,
        *,
        arrivals: DistributionLike | None = None,
        stations: Mapping[str, Mapping[str, Any]],
        enter: str | Mapping[str, float] | None = None,
        classes: Mapping[str, Mapping[str, Any]] | None = None,
        schedule: Schedule | None = None,
    ) -> None:
        parts = {"stations": stations, "classes": classes}
        tables = {key: _with_distributions(key, own) for key, own in parts.items()}
        keys = {"arrivals": _distribution("arrivals", arrivals), "enter": enter, **tables}
        self._write("network", keys, schedule=schedule)


class Garch(_Table):
    """A GARCH(1,1). `gamma` is the extra weight of a negative shock, and `mu` the mean return.

    Measures see `variance` and `return`, which a function takes as `return_`. With a `horizon`,
    that is the sum of the returns over so many steps from the `start`.
    """

    def __init__(
        self,
        *,
        omega: Number,
        alpha: Number,
        beta: Number,
        start: Number | None = None,
        innovations: DistributionLike | None = None,
        gamma: Number | None = None,
        mu: Number | None = None,
        horizon: Number | None = None,
    ) -> None:
        keys = {"omega": omega, "alpha": alpha, "beta": beta, "start": start}
        keys |= {"gamma": gamma, "mu": mu, "horizon": horizon}
        self._write("garch", {**keys, "innovations": _distribution("innovations", innovations)})


class Gaussian(_Table):
    """A normal vector `x` with mean 0 and this covariance: a matrix, or the path of one."""

    def __init__(self, covariance: Iterable[Any] | Path, *, sheet: str | None = None) -> None:
        matrix = os.fsdecode(covariance) if isinstance(covariance, os.PathLike) else covariance
        self._write("gaussian", {"covariance": matrix, "sheet": sheet})
        self._shapes = {"x": shape_of(matrix)[:1]}


class Chain(_Table):
    """Your own recursion, from `start`.

    `step` takes any of the variables, the noise and the parameters by name, and returns a dict of
    the variables' next values. `next` is the same as a dict of formulas, as in a model file.

    A variable that starts as a list or an array is a vector, and so is noise with a `size`. With a
    `horizon`, measures are of the state after so many steps.
    """

    def __init__(
        self,
        *,
        start: Mapping[str, Each],
        step: Callable[..., Any] | None = None,
        noise: Mapping[str, DistributionLike] | None = None,
        parameters: Mapping[str, Any] | None = None,
        let: Mapping[str, Formula] | None = None,
        next: Mapping[str, Formula] | None = None,
        period: int | None = None,
        horizon: Number | None = None,
    ) -> None:
        if (step is None) == (next is None):
            raise InputError("a chain takes either `step` or `next`")
        drawn = {name: _distribution(name, own) for name, own in mapping("noise", noise).items()}
        scope = _Scope(start, parameters, let, mapping("noise", noise), Trace(lets={}))
        moves = scope.by_variable("the step", next if step is None else step)
        keys = {"noise": drawn, "next": moves, "period": period, "horizon": horizon}
        self._write("chain", keys, scope)


class Sde(_Table):
    """The equation dX = drift dt + diffusion dB, for each variable in `start`.

    The two functions take the variables, the time `t` and the parameters by name. With several
    variables they return a dict. Each variable has a Brownian motion of its own, and `correlation`
    ties pairs of them, as in `{("s", "v"): -0.5}`. Measures see the variables at the `horizon`.
    """

    def __init__(
        self,
        *,
        start: Mapping[str, Each],
        drift: Formula | Mapping[str, Formula],
        diffusion: Formula | Mapping[str, Formula],
        horizon: Number,
        correlation: Mapping[tuple[str, str], Number]
        | Mapping[str, Mapping[str, Number]]
        | None = None,
        parameters: Mapping[str, Any] | None = None,
        let: Mapping[str, Formula] | None = None,
    ) -> None:
        scope = _Scope(start, parameters, let, {"t": None}, Trace(lets={}))
        terms = {"drift": drift, "diffusion": diffusion}
        keys = {key: scope.by_variable(f"the {key}", own) for key, own in terms.items()}
        self._write(
            "sde", {**keys, "correlation": _by_first(correlation), "horizon": horizon}, scope
        )


class Posterior(_Table):
    """The distribution with this log-density, up to a constant, which is -inf outside its support.

    The function takes the variables, the columns of `data` and the parameters by name, and adds
    over the rows with `ubta.sum` or `numpy.sum`. An array that it uses becomes a column too.

    An entry of `data` may be a matrix, for `X @ beta`. A column of text becomes the numbers of its
    sorted `categories`, which functions count from 0. `bounds` has a low and a high end for any
    variable, where None is no end.
    """

    def __init__(
        self,
        *,
        start: Mapping[str, Each],
        log_density: Formula,
        bounds: Mapping[str, Sequence[Number | None]] | None = None,
        data: Mapping[str, DistributionLike] | Any = None,
        parameters: Mapping[str, Any] | None = None,
        let: Mapping[str, Formula] | None = None,
    ) -> None:
        given = dict(mapping("data", dict(data.items()) if hasattr(data, "columns") else data))
        trace, matrices = Trace(lets={}, columns={}), {}
        self.categories: dict[str, list[str]] = {}
        for name, own in list(given.items()):
            own = given[name] = list(own) if isinstance(own, Iterator) else own
            if columns_of(own):
                matrices[name] = given.pop(name)
            elif coded := categories_of(own):
                self.categories[name], given[name] = coded
            if name in self.categories or "categories='true'" in getattr(own, "text", ""):
                trace.categories.append(name)
        columns = {name: _distribution(name, own) for name, own in given.items()}
        for name, own in matrices.items():
            columns[name] = [_distribution(name, column) for column in columns_of(own)]
        scope = _Scope(start, parameters, let, given, trace, matrices)
        density = scope.formula("the log-density", log_density)
        columns |= scope.trace.columns or {}
        ends = {name: _ends(name, own) for name, own in mapping("bounds", bounds).items()}
        self._write("posterior", {"bounds": ends, "data": columns, "log_density": density}, scope)


def _ends(name: str, given: Any) -> list[Any]:
    if not is_collection(given) or len(ends := list(given)) != 2:
        raise wrong_type(f"the bounds of `{name}`", "a pair such as (0, None)", given)
    return [none if own is None else own for own, none in zip(ends, ("-inf", "inf"), strict=True)]
