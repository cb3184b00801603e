from collections.abc import Callable
from typing import TypeAlias

__version__: str

# A model file's text, name and folder, its settings, and its lists of values by name.
_Source: TypeAlias = tuple[str, str, str, list[tuple[str, str]], dict[str, bytes]]
# It gets the seconds so far, whether the main job is running, and the share of the job that is done.
_Progress: TypeAlias = Callable[[float, bool, float], None]

class Failure(Exception):
    """Its arguments are the error's JSON and its text."""

class Run:
    json: str
    text: str
    csv: str
    records: list[tuple[int, str, list[float | None], str, str]]
    tables: list[list[list[str]]]
    remarks: list[str]
    def page(self) -> str: ...
    def report(self, progress: _Progress) -> str: ...

def read(path: str) -> str: ...
def check_values(values: bytes) -> None: ...
def check_report(path: str) -> None: ...
def run(
    source: _Source, flags: list[str], vary: list[tuple[str, list[str]]], progress: _Progress
) -> Run: ...
def bias(source: _Source, flags: list[str], progress: _Progress) -> tuple[str, str]: ...
def fit_garch(path: str, values: bytes | None, flags: list[str], progress: _Progress) -> str: ...
def command(words: list[str]) -> int: ...
