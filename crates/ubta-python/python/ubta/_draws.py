"""Draws from a posterior, in the form that ArviZ takes."""

from array import array
from importlib.util import find_spec
from typing import Any

from . import _ubta


class Draws(dict[str, Any]):
    """For each variable, an array by chain, by draw and by any entry.

    They are ordinary MCMC, so averages over them are not unbiased. Without NumPy, they are lists.
    """

    def __repr__(self) -> str:
        chains: Any = next(iter(self.values()), [[]])
        size = f"{len(chains)} chains of {len(chains[0]):,} draws"
        return f"{size} of {', '.join(self)}.\n{_ubta.CAVEAT}"


def from_floats(variables: list[tuple[str, int | None]], floats: bytes) -> Draws:
    """The floats go by entry, then by chain, and then in order."""
    entries, values = sum(length or 1 for _, length in variables), array("d", floats)
    draws = len(values) // entries // _ubta.CHAINS
    runs = (values[first : first + draws] for first in range(0, len(values), draws))
    found = Draws()
    for name, length in variables:
        by_entry = [[next(runs) for _ in range(_ubta.CHAINS)] for _ in range(length or 1)]
        found[name] = _with_entries_last(by_entry, length is not None)
    return found


def _with_entries_last(by_entry: list[list[Any]], is_vector: bool) -> Any:
    if find_spec("numpy"):
        import numpy

        whole = numpy.array(by_entry)
        return numpy.ascontiguousarray(numpy.moveaxis(whole, 0, -1)) if is_vector else whole[0]
    if not is_vector:
        return [chain.tolist() for chain in by_entry[0]]
    chains = zip(*by_entry, strict=True)
    return [[list(draw) for draw in zip(*chain, strict=True)] for chain in chains]
