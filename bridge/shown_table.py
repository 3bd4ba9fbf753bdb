"""Results that are tables."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from pandas.plotting import PlotAccessor

from bridge.showing import Result


@dataclass(frozen=True, eq=False)
class TableResult(Result):
    table: pd.DataFrame

    def shown(self) -> pd.DataFrame:
        """The table, with this result's HTML above its own, and its picture as ``plot()``.

        They are put on the one instance. A subclass would get into users' pickles, and would fail
        pandas' comparisons with a plain table.
        """
        vars(self.table).update(plot=_Plot(self), _repr_html_=self._with_table)
        return self.table

    def _with_table(self) -> str:
        plain = vars(pd.DataFrame)["_repr_html_"](self.table) or ""
        try:
            return f"{self._repr_html_()}{plain}"
        except (LookupError, ValueError, TypeError):  # the user has changed the table since
            return plain


class _Plot(PlotAccessor):
    """With any argument but the axes, it is pandas' own."""

    def __init__(self, result: TableResult) -> None:
        super().__init__(result.table)
        self._result = result

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        given = [*arguments, *keywords.values()]
        only_axes = len(given) == 1 and ("ax" in keywords or hasattr(given[0], "figure"))
        if only_axes or not given:
            return self._result.plot(*given)
        return super().__call__(*arguments, **keywords)
