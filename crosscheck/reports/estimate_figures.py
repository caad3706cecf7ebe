"""Figures of estimates from field data."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from crosscheck.reports.style import COLOURS, GREY, canvas, styled

if TYPE_CHECKING:
    from crosscheck.recruitment import Recruitment


@styled
def egg_survival_figure(found: "Recruitment") -> Figure:
    from crosscheck.recruitment import survival_label

    figure, panels = canvas(columns=len(found.stocks), height=2.6)
    for axes, stock in zip(np.atleast_1d(panels), found.stocks, strict=True):
        years, logs = stock.years, np.log(stock.egg_survival)
        axes.semilogy(years, stock.egg_survival, "o", color=COLOURS[0])
        axes.plot(
            years,
            np.exp(np.polynomial.Polynomial.fit(years, logs, 1)(years)),
            color="black",
            label="regression",
        )
        axes.axhline(stock.replacement, color=GREY, linestyle=":", label="replacement")
        correlation = np.corrcoef(years, logs)[0, 1]
        axes.set_title(f"$s_i$: {survival_label(stock)}, $r = {correlation:.2f}$", fontsize=10)
        axes.set_xlabel("year")
        axes.locator_params(axis="x", integer=True, nbins=4)
    np.atleast_1d(panels)[0].set_ylabel("egg survival")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure
