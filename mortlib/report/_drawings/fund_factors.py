"""A fund's mortality as a share of the reference's, by age."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from mortlib._risk.fund_table import FundTable
from mortlib.report._charts import lines
from mortlib.report._plots import axes_for

_FIRST_AGE, _LAST_AGE = 50, 115


def draw(fund: FundTable, *, ax: Axes | None) -> Axes:
    x, y = "Age", "Fund's rate / reference's"
    ax = axes_for(ax, x, y, "")
    factors = fund.factors().loc[_FIRST_AGE:_LAST_AGE]
    bands = {sex: fund.interval(str(sex)).loc[factors.index] for sex in factors}
    lines(dict(factors.items()), x=x, y=y, bands=bands, reference=1, ax=ax)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return ax
