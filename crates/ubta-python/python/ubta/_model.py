"""A model, and the calls that run one."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _text, _ubta
from ._columns import is_collection
from ._errors import InputError, printable, translated, wrong_type
from ._optimum import Optimum
from ._options import BiasOptions, Path, RunOptions, SearchOptions, flags
from ._progress import running
from ._results import BiasProfile, Result
from ._symbol import Trace
from ._trace import Formula, formulas

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Model:
    """The text of a model file, with any data that it holds in memory. It never changes."""

    # The names that were given True or False. A model that was pickled may lack them.
    _conditions: Sequence[str] = ()

    def __init__(self, text: str, name: str = "<model>", folder: str = "") -> None:
        """A model from a file's text. Its paths are relative to `folder`, as that is now."""
        if not isinstance(text, str):
            raise wrong_type("a model's text", "a string", text)
        self._text, self._name, self._folder, self._home = text, name, folder, os.getcwd()
        self._lists: _text.Lists = {}
        # The names that the user gave, and the lengths of those that are lists.
        self._names: list[str] = []
        self._shapes: dict[str, tuple[int, ...]] = {}

    def __repr__(self) -> str:
        return printable(self._text.strip())

    def _source(self, measures: object, changes: object) -> _ubta._Source:
        lists, settings = dict(self._lists), []
        if measures is not None:
            shapes, conditions = dict(self._shapes), list(self._conditions)
            # A model with names of the user's has parameters.
            arrays: dict[str, Any] | None = {} if self._names else None
            trace = Trace(None, None, shapes, conditions, outline=lambda: self._text, arrays=arrays)
            table = formulas("the measure", _text.mapping("measures", measures), trace, self._names)
            for name, own in (arrays or {}).items():
                settings.append((f"parameters.{name}", _text.toml(name, own, lists)))
            settings.append(("measure", _text.toml("measure", table, lists)))
        for key, value in _text.mapping("set", changes).items():
            settings.append((key, "" if value is None else _text.setting(key, value, lists)))
        folder = (
            self._folder if os.getcwd() == self._home else os.path.join(self._home, self._folder)
        )
        return self._text, self._name, folder, settings, lists

    def run(
        self,
        measures: Mapping[str, Formula] | None = None,
        *,
        vary: Mapping[str, Iterable[Any]] | None = None,
        set: Mapping[str, Any] | None = None,
        progress: bool | None = None,
        **options: Unpack[RunOptions],
    ) -> Result:
        """Estimates each measure, by default to 1%.

        A measure is a formula such as "wait > 60", or a function such as `lambda wait: wait > 60`.
        Without any, the model has those of its file, or its usual ones. `vary` runs every
        combination of some keys' values, and `set` changes keys for this run.

        The options are the flags of `ubta run`. So `precision` is "1%" of the estimate, or a number
        in the measure's own units. Progress shows in a terminal or a notebook, unless `progress`
        says otherwise.
        """
        source, varied = self._source(measures, set), []
        for key, values in _text.mapping("vary", vary).items():
            if not is_collection(values):
                raise wrong_type(f"the values of `{key}` in `vary`", "a list or a range", values)
            varied.append((key, [_text.setting(key, value, source[-1]) for value in values]))
        words = flags(options, RunOptions.__annotations__)
        with running(progress) as show:
            run = _ubta.run(source, words, varied, show)
        return Result(run)

    def optimize(
        self,
        measures: Mapping[str, Formula] | None = None,
        *,
        choose: Mapping[str, Iterable[Any] | str] | None = None,
        minimize: str | None = None,
        subject_to: Iterable[str] | str | None = None,
        in_every_interval: Iterable[str] | str | None = None,
        set: Mapping[str, Any] | None = None,
        progress: bool | None = None,
        **options: Unpack[SearchOptions],
    ) -> Optimum:
        """Finds the cheapest setting that meets the targets. This is `ubta optimize`.

        `choose` gives each key's values, as a list, a range or text such as "2..12". The key
        "schedule.servers" gets one for each interval. `minimize` is a formula of those keys and
        the measures, and is by default the keys' sum. A target is a comparison, such as
        "mean_wait <= 30". Each of these four takes the place of that in a file's `[optimize]`.

        `steps` or `time` is a cap on all the work. An interrupted search gives its best so far,
        with the warning `partial`.
        """
        source = self._source(measures, set)
        goal = {
            "choose": None if choose is None else _text.mapping("choose", choose),
            "minimize": minimize,
            "subject_to": subject_to,
            "in_every_interval": in_every_interval,
        }
        for key, value in goal.items():
            if value is not None:
                source[3].append((f"optimize.{key}", _text.toml(key, value, source[-1])))
        words = flags(options, SearchOptions.__annotations__)
        with running(progress) as show:
            run = _ubta.optimize(source, words, show)
        return Optimum(run)


def path_of(what: str, path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise wrong_type(what, "a path", path)
    if "\0" in (text := os.fsdecode(path)):
        raise InputError(f"{what} cannot hold a null character", "bad-file")
    return text


def load(path: Path) -> Model:
    """Reads a model file. Any data files that it names are read when it runs."""
    name = path_of("a model file", path)
    with translated():
        return Model(_ubta.read(name), name, os.path.dirname(name))


def bias(
    model: Model | Path,
    measures: Mapping[str, Formula] | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    progress: bool | None = None,
    **options: Unpack[BiasOptions],
) -> BiasProfile:
    """Measures a plain average's bias against run length, and the warm-up that is enough.

    This is `ubta bias`, for those who simulate a chain elsewhere. `precision` is the bias that is
    small enough.
    """
    source = (model if isinstance(model, Model) else load(model))._source(measures, set)
    words = flags(options, BiasOptions.__annotations__)
    with running(progress) as show:
        document, text = _ubta.bias(source, words, show)
    return BiasProfile(document, text)
