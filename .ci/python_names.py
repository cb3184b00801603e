"""Lists what a user of the Python package can write: names, attributes and keyword arguments.

Usage: python_names.py FOLDER, where FOLDER holds the package's source. Nothing needs to be built.
"""

import dis
import importlib
import inspect
import sys
from collections.abc import Callable, Iterator
from typing import Any
from unittest.mock import MagicMock


def keywords(name: str, function: Callable[..., Any]) -> Iterator[str]:
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            yield f"{name}({parameter.name}=)"
        elif parameter.kind is parameter.VAR_KEYWORD and "Unpack[" in str(parameter.annotation):
            options = function.__globals__[parameter.annotation.removeprefix("Unpack[")[:-1]]
            yield from (f"{name}({key}=)" for key in options.__annotations__)


def attributes(kind: type) -> Iterator[str]:
    """Those of the class, its fields, and those that a constructor sets."""
    yield from dir(kind)
    for base in kind.__mro__:
        yield from inspect.get_annotations(base)
        if inspect.isfunction(constructor := vars(base).get("__init__")):
            steps = dis.get_instructions(constructor)
            yield from (step.argval for step in steps if step.opname == "STORE_ATTR")


def names(name: str, value: object) -> Iterator[str]:
    yield name
    if inspect.isfunction(value):
        yield from keywords(name, value)
    elif inspect.isclass(value):
        if inspect.isfunction(value.__init__):
            yield from keywords(name, value.__init__)
        for attribute in attributes(value):
            if not attribute.startswith("_"):
                yield from names(f"{name}.{attribute}", getattr(value, attribute, None))


def main() -> None:
    sys.dont_write_bytecode = True
    sys.path.insert(0, sys.argv[1])
    sys.modules["ubta._ubta"] = MagicMock(__version__="")
    ubta = importlib.import_module("ubta")
    found = {own for name in ubta.__all__ for own in names(name, getattr(ubta, name))}
    print(*sorted(found), sep="\n")


if __name__ == "__main__":
    main()
