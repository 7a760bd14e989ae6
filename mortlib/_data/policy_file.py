"""A reader's portfolio, from a CSV or Excel file."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, OmissionWarning, nearest_hint, whole_number
from mortlib._core.pricing.policies import DEFAULTS, PARTNER
from mortlib._core.pricing.portfolio import Portfolio
from mortlib._data.parsing.columns import read_columns
from mortlib._data.parsing.files import Location
from mortlib._data.parsing.labels import fold, parse_sexes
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
# A partner's headings join a word from each list, as in "Spouse's age" or "Edad del cónyuge".
_PARTNERS = "partner|partner s|spouse|spouse s|conyuge|pareja|beneficiario|echtgenoot"
_OF_PARTNER = {
    "partner_age": "age|edad|leeftijd",
    "partner_sex": "sex|gender|sexo|geslacht",
    "partner_share": "share|fraction|percentage|pct|reversion|porcentaje|fraccion|aandeel",
}
_SHARES = ("reversion", "porcentaje de reversion", "viudedad", "porcentaje de viudedad")
_SEX_HEADINGS = ("sexo", "genero", "geslacht", "sekse", "gender", "sex")
_NO_PARTNER = ("", "na", "n a", "nan", "null")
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
    takes `default_term`, or is refused. `decimal` settles a number such as 12.000. A partner's
    share is a fraction, or a percentage with its sign: 0.6 or 60%.

    >>> sorted(set(ml.load_portfolio(None).to_frame()["product"]))
    ['annuity', 'insurance']
    """
    path = shipped_root() / "data" / "example-portfolio.csv" if path is None else path
    headings = {name: _spellings(name) for name in _HEADINGS}
    headings |= {name: _partner_spellings(name) for name in PARTNER}
    text = ("product", "timing", "partner_sex", "partner_share")
    policies = read_columns(
        path, headings, text=text, optional=(*DEFAULTS, *PARTNER), decimal=decimal
    )
    policies = _with_partners(policies, path)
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


def _partner_spellings(name: str) -> list[str]:
    orders = ("{0} {1}", "{0}{1}", "{1} {0}", "{1} of {0}", "{1} del {0}", "{1} de la {0}")
    pairs = itertools.product(_PARTNERS.split("|"), _OF_PARTNER[name].split("|"))
    joined = [order.format(*pair) for pair in pairs for order in orders]
    return joined + list(_SHARES) * (name == "partner_share")


def _with_partners(policies: pd.DataFrame, path: Location) -> pd.DataFrame:
    absent = [name for name in PARTNER if name not in policies]
    if absent:
        if len(absent) < len(PARTNER):
            warnings.warn(
                f"{path}: partners are left out, as there is no column for {' or '.join(absent)}.",
                OmissionWarning,
                stacklevel=3,
            )
        return policies.drop(columns=list(PARTNER), errors="ignore")
    sex, share = (
        policies[name].mask(policies[name].map(fold).isin(_NO_PARTNER), "")
        for name in ("partner_sex", "partner_share")
    )
    return _with_both_sexes(policies.assign(partner_sex=sex, partner_share=_shares(share)), path)


def _with_both_sexes(policies: pd.DataFrame, path: Location) -> pd.DataFrame:
    """Read the two columns of sexes as one, since either may show whether M is male or mujer."""
    wanted = {"product": _spellings("product"), "amount": _spellings("amount")}
    as_written = {f"{heading}:written": [heading] for heading in _SEX_HEADINGS}
    found = read_columns(
        path, wanted | as_written, text=[*wanted, *as_written], optional=as_written
    )
    column = next((name for name in as_written if name in found), None)
    holders, partners = found[column] if column else policies["sex"], policies["partner_sex"]
    given = (partners != "").to_numpy()
    cells = pd.concat([holders, partners[given]])
    heading = str(column).removesuffix(":written")
    sexes = parse_sexes(cells.to_numpy(object), heading, lambda row: cells.index[row])
    others = np.full(len(policies), None)
    others[given] = sexes[len(policies) :]
    return policies.assign(sex=sexes[: len(policies)], partner_sex=others)


def _shares(column: pd.Series) -> pd.Series:
    """A share is at most 1 or 100%, so a comma in it can only be a decimal mark."""
    text = column.str.replace(",", ".").str.removesuffix("%").str.strip()
    shares = pd.to_numeric(text, errors="coerce") / np.where(column.str.endswith("%"), 100, 1)
    return shares.astype(object).where(shares.notna() | (column == ""), column)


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
