"""The estimates of a run, one at a time."""

from dataclasses import dataclass, fields
from math import inf
from typing import Any

Setting = dict[str, Any]


@dataclass(frozen=True)
class _Estimate:
    name: str
    estimate: float
    # These three cover simulation error only, and are None where there is no interval.
    std_error: float | None
    low: float | None
    high: float | None
    # The interval that adds input uncertainty. An end that the data do not bound is infinite.
    with_data_error: tuple[float, float] | None


@dataclass(frozen=True)
class Answer(_Estimate):
    """One measure, at one `setting` of a sweep.

    Its `status` is unbiased, consistent, doubtful or biased.
    """

    status: str
    setting: Setting


@dataclass(frozen=True)
class Difference(_Estimate):
    """How much a measure changes from one setting of a sweep to its neighbour."""

    before: Setting
    after: Setting


@dataclass(frozen=True)
class IntervalAnswer:
    """One measure in one `interval` of a schedule, which is counted from 1.

    Where it has no `estimate`, its `status` is the code of the reason, such as "no-arrivals".
    """

    interval: int
    label: str | None
    name: str
    estimate: float | None
    std_error: float | None
    low: float | None
    high: float | None
    status: str
    # Their codes.
    warnings: list[str]
    setting: Setting


def shared_fields(found: dict[str, Any]) -> dict[str, Any]:
    """The fields that answers and differences both have, from their JSON."""
    common = {own.name: found[own.name] for own in fields(_Estimate)}
    if ends := found["with_data_error"]:
        low, high = ends["low"], ends["high"]
        common["with_data_error"] = (-inf if low is None else low, inf if high is None else high)
    return common
