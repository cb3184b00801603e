"""Python values as the text of a model file. The engine alone decides what that text may say."""

import hashlib
import json
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, SupportsFloat

from ._columns import is_collection, is_number, plain, to_float
from ._errors import printable, wrong_type

Lists = dict[str, bytes]


@dataclass(frozen=True, repr=False)
class Law:
    """A distribution, as a model file writes it. Make one with `ubta.exponential` and its like.

    A number shifts or scales it, as in `4 + ubta.exponential(mean=8)`.
    """

    text: str
    _lists: Lists = field(default_factory=dict, hash=False)
    # Those of its parameters that are not known yet, for `log_pdf`.
    _symbols: tuple[Any, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        return printable(self.text)

    # A NumPy number on the left then leaves the operation to this class.
    __array_ufunc__ = None

    def _with(self, form: str, other: object) -> "Law":
        # Within `log_pdf`, it may be a symbol.
        symbols = (other,) if hasattr(other, "_binding") else ()
        if not symbols and not is_number(plain(other)):
            raise wrong_type("what shifts or scales a law", "a number", other)
        # What these operations write never starts with a letter.
        is_call = self.text[:1].isalpha() and self.text.endswith(")")
        law, value = self.text if is_call else f"({self.text})", f"({other})"
        if not symbols:
            value = number(plain(other)).replace("inf", "1/0").replace("nan", "0/0")
        return Law(form.format(law=law, number=value), self._lists, self._symbols + symbols)

    def __add__(self, other: SupportsFloat) -> "Law":
        return self._with("{number} + {law}", other)

    def __mul__(self, other: SupportsFloat) -> "Law":
        return self._with("{number} * {law}", other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: SupportsFloat) -> "Law":
        return self._with("({law} - {number})", other)

    def __rsub__(self, other: SupportsFloat) -> "Law":
        return self._with("{number} - {law}", other)

    def __truediv__(self, other: SupportsFloat) -> "Law":
        return self._with("({law} / ({number}))", other)

    def __neg__(self) -> "Law":
        return self * -1


def listed(
    floats: bytes, censored: bytes | None = None, block: object = None, size: object = None
) -> Law:
    """The distribution of values that stay in memory, under a name that depends on them alone."""
    arguments, lists = [], {}
    for argument, own in (("values", floats), ("censored", censored)):
        if own is not None:
            name = f"{len(own) // 8} values #{hashlib.sha256(own).hexdigest()[:12]}"
            arguments.append(f"{argument}=`{name}`")
            lists[name] = own
    options = (("block", block), ("size", size))
    arguments += [f"{name}={own}" for name, own in options if own is not None]
    return Law(f"data({', '.join(arguments)})", lists)


def number(value: Any) -> str:
    if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
        return str(int(value))
    return repr(to_float(value))


def string(text: str) -> str:
    # TOML has JSON's escapes. It needs one more, and any character that steers a display gets one.
    def escaped(found: re.Match[str]) -> str:
        is_text = found[0].isprintable() or "\ud800" <= found[0] <= "\udfff"
        return found[0] if is_text else f"\\u{ord(found[0]):04x}"

    return re.sub("[\x7f-\uffff]", escaped, json.dumps(text, ensure_ascii=False))


def key(name: object) -> str:
    if not isinstance(name, str):
        raise wrong_type("a name", "a string", name)
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else string(name)


def toml(what: str, value: Any, lists: Lists) -> str:
    """One value. The lists of any data in it join `lists`."""
    value = plain(value)
    if isinstance(value, Law):
        lists.update(value._lists)
        return string(value.text)
    if isinstance(value, str):
        return string(value)
    if is_number(value):
        return number(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(entries(value, lists, f"{what}.")) + " }"
    if is_collection(value):
        # A data frame would give the names of its columns.
        rows = value.to_numpy() if hasattr(value, "to_numpy") else value
        return "[" + ", ".join(toml(what, item, lists) for item in rows) + "]"
    raise wrong_type(f"`{what}`", "a number, a string, a law, a list or a dict", value)


def entries(table: Mapping[str, Any], lists: Lists, within: str = "") -> list[str]:
    """A line for each value that is not None."""
    given = ((name, value) for name, value in table.items() if value is not None)
    return [f"{key(name)} = {toml(f'{within}{name}', value, lists)}" for name, value in given]


def setting(name: str, value: Any, lists: Lists) -> str:
    """The value as `--set` and `--vary` take it, with no quotes around text."""
    value = plain(value)
    if isinstance(value, Law):
        lists.update(value._lists)
        return value.text
    return value if isinstance(value, str) else toml(name, value, lists)


def mapping(what: str, value: object) -> Mapping[str, Any]:
    """A dict whose keys are names. None is an empty one."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise wrong_type(f"`{what}`", "a dict", value)
    for name in value:
        key(name)
    return value
