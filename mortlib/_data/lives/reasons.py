"""Why a member left, in English, Spanish and Dutch."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from mortlib._core.errors import DataError, short_list
from mortlib._core.grid import Bools
from mortlib._data.lives.member_columns import Column
from mortlib._data.parsing.labels import fold
from mortlib._data.parsing.numbers import MISSING

_DEATH = re.compile(
    r"(baja |extincion )?(por )?(death|dead|died|deceased|fallecimiento|fallecid[oa]( a)?|"
    r"defuncion|muerte|muert[oa]|difunt[oa]|obito|exitus|overleden|overlijden|dood|gestorven|"
    r"sterfte)"
)
_OTHER = re.compile(
    r"(baja )?(por )?(other|alive|living|active|in force|in payment|current|censored|survived|"
    r"lapsed?|surrender(ed)?|withdrawal|withdrawn|withdrew|transfer(red)?( out)?|retired|"
    r"retirement|left|leaver|commuted|commutation|expired policy|expiry|maturity|matured|"
    r"remarriage|emigrated|emigration|end of study|pensioner|deferred|"
    r"otr[oa]s?( motivos?| causas?)?|viv[oa]( a)?|activ[oa]|en activo|alta|vigente|en vigor|"
    r"rescate|traslado|traspaso|movilizacion|jubilacion|jubilad[oa]|voluntaria|renuncia|despido|"
    r"anulacion|vencimiento|invalidez|incapacidad|matrimonio|emigracion|pensionista|"
    r"fin del? (estudio|contrato|periodo)|"
    r"overige?|anders|levend|in leven|actief|lopend|afkoop|afgekocht|waardeoverdracht|"
    r"pensionering|gepensioneerd|uit dienst|ontslag|emigratie|royement|expiratie|vertrek)"
)
_YES = {"1", "yes", "y", "true", "si", "s", "verdadero", "ja", "j", "waar", "x"}
_NO = {"0", "no", "n", "false", "falso", "nee", "onwaar"}


def is_flag(column: Column) -> bool:
    """Whether a column headed 'died' says yes or no, and not when."""
    words = {fold(label) for label in column.labels if label.lower() not in MISSING} - {""}
    return bool(words) and all(
        word in _YES | _NO or _DEATH.fullmatch(word) or _OTHER.fullmatch(word) for word in words
    )


def read_deaths(column: Column, deceased: Collection[object] | None, flag: bool) -> Bools:
    """Which rows are deaths. A word that is not known is never guessed."""
    words = ["" if label.lower() in MISSING else fold(label) for label in column.labels]
    if deceased:
        given = {fold(str(word)) for word in deceased}
        if absent := given - set(words):
            raise DataError(
                f"deceased names {short_list(sorted(absent))}, but {column.heading!r} holds only: "
                f"{short_list(filter(None, column.labels))}."
            )
        return np.array([word in given for word in words])[column.codes]
    died = np.array([bool(_DEATH.fullmatch(word)) or (flag and word in _YES) for word in words])
    other = np.array([not w or bool(_OTHER.fullmatch(w)) or (flag and w in _NO) for w in words])
    if (unknown := np.flatnonzero(~died & ~other)).size:
        raise DataError(
            f"{column.quote(unknown[0])} may or may not be a death. The column holds: "
            f"{short_list(filter(None, column.labels))}. List those that mean death, as in "
            "deceased=['D'] (to a chapter: -p deceased D)."
        )
    return died[column.codes]
