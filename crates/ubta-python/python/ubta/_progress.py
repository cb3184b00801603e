"""One line on standard error that shows how far a long run has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._errors import printable, translated

# A run that ends sooner than this shows nothing.
_QUIET_SECONDS = 1.0
_BAR = 30
_WIDTH = 100


def _is_watched() -> bool:
    in_notebook = "ipykernel" in sys.modules
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


@contextmanager
def running(shows: bool | None) -> Iterator[Callable[[float, bool, float, str], None]]:
    """The callback for a call of the engine, whose failures become ours. It wipes its line."""
    shows = sys.stderr is not None and (_is_watched() if shows is None else shows)
    last = ""

    def show(seconds: float, is_main: bool, share: float, best: str) -> None:
        nonlocal last
        bar = "#" * round(_BAR * share)
        stage = "run" if is_main else "trial" if best else "pilot"
        line = f"{stage:5} [{bar:{_BAR}}] {share:4.0%} {seconds:.0f} s"
        if best:
            line = f"{line}, best so far: {printable(best)}"[:_WIDTH].ljust(len(last))
        if shows and seconds >= _QUIET_SECONDS and line != last:
            print("\r" + line, end="", file=sys.stderr, flush=True)
            last = line

    try:
        with translated():
            yield show
    finally:
        if last:
            print("\r" + " " * len(last) + "\r", end="", file=sys.stderr, flush=True)
