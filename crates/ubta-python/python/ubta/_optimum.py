"""What a search found."""

from html import escape
from typing import Any

from . import _ubta
from ._answers import Setting
from ._errors import Notice
from ._results import Result, html_table


class Optimum(Result):
    """The cheapest setting that was found to meet the targets, and a fresh run of it."""

    def __init__(self, run: _ubta.Run) -> None:
        self._decision = run.decision()
        super().__init__(run)

    @property
    def chosen(self) -> Setting:
        """Each chosen key's value, as `set` takes them. A rota's is a list."""
        return dict(self.to_dict()["chosen"])

    @property
    def cost(self) -> float:
        """The cost there. Any measures in it have their estimates from the fresh run."""
        return float(self._found["cost"])

    @property
    def targets(self) -> list[Notice]:
        """Each has its `formula` and `estimate`, and a `verdict` of met, undecided or missed."""
        return [Notice(own) for own in self.to_dict()["targets"]]

    @property
    def is_exhaustive(self) -> bool:
        """Whether every setting that could cost less was tried."""
        return bool(self._found["search"]["extent"] == "exhaustive")

    @property
    def surely_met_at(self) -> Setting | None:
        """Where some target is not met, the nearest setting that surely meets them all."""
        return _setting(self.to_dict()["surely_met_at"])

    @property
    def met_with_data_error_at(self) -> Setting | None:
        """The same with the data's error, where that leaves some target not met."""
        return _setting(self.to_dict()["met_with_data_error_at"])

    def _html_parts(self) -> list[str]:
        (choice, summary), rows, advice = self._decision
        return [
            f"<p><b>{escape(choice)}</b><br>{escape(summary)}</p>",
            html_table(rows) if rows else "",
            f"<p>{'<br>'.join(map(escape, advice))}</p>",
            *super()._html_parts(),
        ]


def _setting(found: dict[str, Any] | None) -> Setting | None:
    return None if found is None else dict(found["chosen"])
