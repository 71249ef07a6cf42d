"""The results of ``t_test`` and ``wald_test``, printed with their digits in any unit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from statsmodels.stats.contrast import ContrastResults

from garchinf import checks
from garchinf.report.summary import coefficient_table
from garchinf.tables import Facts, Printable, Summary, pvalue


class LinearTest(Printable, ContrastResults):
    """statsmodels' ``ContrastResults``, with the hypotheses as its labels."""

    def __init__(self, texts: Sequence[str], notes: Sequence[str], **results: Any) -> None:
        super().__init__(**results)
        self._texts, self._notes = list(texts), list(notes)

    def __str__(self) -> str:
        return repr(self)

    def summary(
        self, xname: Sequence[str] | None = None, alpha: float = 0.05, title: str | None = None
    ) -> Summary:
        """Tabulate the test.

        Parameters
        ----------
        xname : sequence of str, optional
            A label for each hypothesis.
        alpha : float, default 0.05
            The significance level of a t test's intervals.
        title : str, optional
            Stands above the table.

        Returns
        -------
        Summary
        """
        texts = self._texts if xname is None else list(xname)
        if self.effect is not None:
            bounds = self.conf_int(checks.probability("alpha", alpha))
            columns = [self.effect, self.sd, self.statistic, np.atleast_1d(self.pvalue)]
            table = coefficient_table(texts, columns, bounds, alpha, self.distribution == "t")
            table.title = "Test for Constraints" if title is None else title
            return Summary([table], self._notes)
        is_f = self.distribution == "F"
        law = f"F({self.df_num:g}, {self.df_denom:g})" if is_f else f"chi2({self.df_denom:g})"
        facts = [
            ("Statistic", np.asarray(self.statistic).item()),
            ("Distribution", law),
            ("p-value", pvalue(float(self.pvalue))),
        ]
        table = Facts(facts, title="Wald Test" if title is None else title)
        return Summary([table], self._notes, f"Null hypothesis: {', '.join(texts)}.")
