"""Keyword arguments as the flags of the `ubta` command, whose parser then checks them."""

import datetime
import os
from collections.abc import Mapping
from typing import Any, Literal, TypedDict

from ._columns import is_number, plain
from ._errors import wrong_type
from ._text import number

Time = str | float | datetime.timedelta
Path = str | os.PathLike[str]
Switch = Literal["auto", "off"] | bool


class BiasOptions(TypedDict, total=False):
    precision: str | float
    steps: float
    seed: int
    confidence: float | str
    pilot_limit: float
    threads: int
    isa: str


class SearchOptions(BiasOptions, total=False):
    time: Time
    controls: Switch
    splitting: Switch
    sampling: Literal["auto", "independent"]
    sampler: Literal["auto", "random-walk", "hamiltonian"]
    data_error: Switch
    unbiased_only: bool


class RunOptions(SearchOptions, total=False):
    method: Literal["auto", "lr", "ulr", "sulr"]
    length: float
    burn_in: float
    replications: float
    correction_share: float
    extra_work: float | str
    optimal_share: bool
    levels: Literal["exponential", "polynomial"]
    delta: float
    lag: float
    checkpoint: Path
    checkpoint_every: Time
    plan: Path


def flags(options: Mapping[str, Any], kinds: Mapping[str, Any]) -> list[str]:
    """`kinds` has the type of each option that may be given."""
    words = []
    for name, given in options.items():
        if name not in kinds:
            raise TypeError(f"there is no option {name!r}; the options are {', '.join(kinds)}")
        flag, value, kind = "--" + name.replace("_", "-"), plain(given), kinds[name]
        if value is None or (kind is bool and value is False):
            continue
        if kind is bool and value is True:
            words.append(flag)
        elif kind == Switch and isinstance(value, bool):
            words.append(f"{flag}={'auto' if value else 'off'}")
        elif kind == Time and isinstance(value, datetime.timedelta):
            words.append(f"{flag}={value.total_seconds()}")
        elif kind is not bool and isinstance(value, str | os.PathLike):
            words.append(f"{flag}={os.fsdecode(value)}")
        elif kind is not bool and is_number(value) and not isinstance(value, bool):
            words.append(f"{flag}={value if isinstance(value, int) else number(value)}")
        else:
            expected = "True or False" if kind is bool else "a number or a string"
            raise wrong_type(f"`{name}`", expected, value)
    return words
