"""A reader's portfolio, from a CSV or Excel file."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, nearest_hint, whole_number
from mortlib._core.pricing.policies import DEFAULTS
from mortlib._core.pricing.portfolio import Portfolio
from mortlib._data.parsing.columns import read_columns
from mortlib._data.parsing.files import Location
from mortlib._data.parsing.labels import fold
from mortlib._data.resources import shipped_root

_HEADINGS = {
    "age": "current age|attained age|edad actual|huidige leeftijd",
    "sex": "sex",
    "product": "product type|type|producto|tipo|tipo de producto|soort|productsoort",
    "amount": "benefit|sum insured|sum assured|importe|cuantia|capital|capital asegurado|bedrag|"
    "uitkering|verzekerd bedrag",
    "term": "remaining term|plazo|temporalidad|duracion|looptijd|resterende looptijd|duur",
    "deferral": "deferment|deferred|diferimiento|uitstel|uitstelperiode",
    "timing": "vencimiento|betaalmoment",
    "frequency": "frecuencia|fraccionamiento|frequentie",
    "indexation": "escalation|revalorizacion|indexacion|indexatie",
    "premium": "annual premium|prima|prima anual|premie|jaarpremie",
    "count": "lives|policies|number of policies|polizas|numero de polizas|asegurados|aantal",
}
# A unit in a heading, as in "Amount (EUR)" or "Term (years)".
_UNITS = {
    "amount": ("eur", "euro", "euros", "usd", "gbp"),
    "premium": ("eur", "euro", "euros", "usd", "gbp"),
    "term": ("years", "in years", "anos", "jaar", "jaren"),
    "deferral": ("years", "in years", "anos", "jaar", "jaren"),
}
_PRODUCTS = {
    "annuity": "annuities|life annuity|pension|renta|rentas|renta vitalicia|lijfrente|pensioen",
    "insurance": "term|term insurance|term assurance|term life|life insurance|seguro|temporal|"
    "seguro temporal|seguro de vida|vida riesgo|verzekering|overlijdensrisicoverzekering|orv",
    "whole life": "whole life insurance|vida entera|seguro de vida entera|levenslange verzekering",
}
_TIMINGS = {
    "advance": "in advance|due|prepagable|anticipada|vooraf|prenumerando",
    "arrears": "in arrears|pospagable|vencida|achteraf|postnumerando",
}


def load_portfolio(
    path: Location | None, *, default_term: int | None = None, decimal: str | None = None
) -> Portfolio:
    """Read policies from a CSV or Excel file; `path=None` is a made-up example.

    The columns are those of `Portfolio`, in English, Spanish or Dutch; others are passed over.
    The product is "annuity", "insurance" (for a term) or "whole life". An insurance with no term
    takes `default_term`, or is refused. `decimal` settles a number such as 12.000.
    """
    path = shipped_root() / "data" / "example-portfolio.csv" if path is None else path
    headings = {name: _spellings(name) for name in _HEADINGS}
    policies = read_columns(
        path, headings, text=("product", "timing"), optional=DEFAULTS, decimal=decimal
    )
    product = _translated(policies["product"], _PRODUCTS)
    if "timing" in policies:
        policies["timing"] = _translated(policies["timing"], _TIMINGS)
    term = policies["term"] if "term" in policies else pd.Series(np.nan, policies.index)
    for place in policies.index[(product == "whole life") & term.notna()][:1]:
        raise DataError(f"{place}: a whole life insurance has no term. Leave it blank.")
    if (open_ended := (product == "insurance") & term.isna()).any():
        if default_term is None:
            raise DataError(
                f"{open_ended.idxmax()}: the insurance has no term. Give its years in a column "
                "named term, call the product 'whole life', or pass default_term."
            )
        term = term.mask(open_ended, whole_number("default_term", default_term, minimum=1))
    return Portfolio(policies.assign(product=product.replace("whole life", "insurance"), term=term))


def _spellings(name: str) -> list[str]:
    plain = [name, *_HEADINGS[name].split("|")]
    return plain + [f"{words} {unit}" for words in plain for unit in _UNITS.get(name, ())]


def _translated(column: pd.Series, meanings: Mapping[str, str]) -> pd.Series:
    """Each cell's meaning; a blank stays blank."""
    known = {word: name for name, words in meanings.items() for word in (name, *words.split("|"))}
    found = column.map({text: known.get(fold(text)) for text in column.unique()})
    for place, text in column[found.isna() & (column != "")].head(1).items():
        raise DataError(
            f"{place}: unknown {column.name} {text!r}.{nearest_hint(text, known)} "
            f"Available: {', '.join(meanings)} (or the Spanish or Dutch words)."
        )
    return found
