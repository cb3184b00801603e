"""Exceptions and warnings, with the codes of the `ubta` command."""

import json
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import FrameType
from typing import Any

from . import _ubta

_BAD_INPUT = 2


def printable(text: str) -> str:
    """Lines of text that cannot steer a terminal, or reverse the text that follows."""
    whole = text.encode(errors="backslashreplace").decode().replace("\r\n", "\n")
    return "\n".join("\t".join(map(_ubta.printable, own.split("\t"))) for own in whole.split("\n"))


class Error(Exception):
    """Why there is no result.

    `code` stays the same between versions. `place` has the `file`, `line` and `column` of a fault
    in a model's text, and `help` says what to try. Either may be None.
    """

    def __init__(
        self,
        text: str,
        code: str = "usage",
        help: str | None = None,
        place: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(printable(text))
        self.code, self.help, self.place = code, help, place


class InputError(Error, ValueError):
    """The model, its data or an option has a fault."""


class NoEstimateError(Error, RuntimeError):
    """The input is well formed, but no estimate could be trusted."""


class WrongTypeError(InputError, TypeError):
    """A value is of a type that cannot stand where it does."""


class TraceError(WrongTypeError):
    """A Python function cannot become a formula."""

    def __init__(self, text: str) -> None:
        super().__init__(text, "bad-model")


class EstimateWarning(UserWarning):
    """A reason to doubt an estimate, with its `code` and the `measure` that it may be about."""

    def __init__(self, text: str, code: str = "", measure: str | None = None) -> None:
        super().__init__(printable(text))
        self.code, self.measure = code, measure


class Notice(dict[str, Any]):
    """A warning or a verdict as a result keeps it. Its keys are also attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"there is no {name!r} here, only {', '.join(self)}")
        return self[name]


def wrong_type(what: str, expected: str, value: object) -> WrongTypeError:
    shown = repr(value).partition("\n")[0]
    shown = shown if len(shown) <= 40 else shown[:40] + "…"
    return WrongTypeError(f"{what} must be {expected}, not the {type(value).__name__} {shown}")


@contextmanager
def translated() -> Iterator[None]:
    """Turns the engine's failures into ours."""
    try:
        yield
    except _ubta.Failure as failure:
        document, text = failure.args
        found = json.loads(document)["error"]
        kind = InputError if found["exit_status"] == _BAD_INPUT else NoEstimateError
        raise kind(text.removesuffix("\n"), found["code"], found["help"], found["place"]) from None
    except (UnicodeEncodeError, TypeError) as error:
        cause = error.__cause__ or error
        if not isinstance(cause, UnicodeEncodeError):
            raise
        raise InputError(f"{cause.object[cause.start]!r} is not valid Unicode text") from None


def warn(notices: Iterable[Mapping[str, Any]]) -> None:
    """Gives each notice as a warning about the caller's own line."""
    level, frame = 1, sys._getframe()
    outer: FrameType | None = frame
    while outer is not None and outer.f_globals.get("__package__") == __package__:
        level, outer = level + 1, outer.f_back
    for notice in notices:
        text = f"[{notice['code']}] {notice['message']}"
        warnings.warn(EstimateWarning(text, notice["code"], notice["measure"]), stacklevel=level)
