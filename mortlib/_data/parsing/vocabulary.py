"""The words that headings are made of, without accents or punctuation.

English, Spanish and Dutch are covered widely; German, French and Italian as their offices write.
"""

from __future__ import annotations

import re


def _meanings(**spellings: str) -> dict[str, str]:
    return {word: name for name, words in spellings.items() for word in words.split("|")}


_BIRTH = (
    "years? of birth|birth ?years?|birth cohorts?|cohorte?s?|yob|born(?: in)?|"
    "anos? (?:de )?nacimiento|generacion(?:al)?(?:es)?|generations?|geboortejaar|geboortejaren|"
    "(?:geboorte)?generatie|geburtsjahr(?:gang)?|kohorte|annee de naissance|anno di nascita"
)
#: What marks years as years of birth, among other words.
BIRTH = re.compile(rf"\b(?:{_BIRTH})\b")

ROLES = _meanings(
    age="age|ages|x|x t|age x|age years|age in years|age group|age class|edad|edades|edad x|"
    "edad simple|edad anos|grupo de edad|grupo quinquenal de edad|leeftijd|leeftijden|"
    "leeftijdsgroep|age year|edad ano|leeftijd jaar|attained age|attained age years|exact age|"
    "anb|alb|age anb|age alb|age nearest birthday|age last birthday|"
    "alter|alter x|altersjahre|vollendetes alter|eta|eta x|leeftijd op 31 december|"
    "leeftijdop31december|age on 31 december|age at 31 december|age 31 december",
    year="year|years|yr|t|calendar year|period|time|time period|ano|anos|anio|anyo|periodo|"
    "ejercicio|jaar|jaren|kalenderjaar|periode|perioden|periods|jahr|jahre|annee|anno",
    sex="sex|gender|sexo|genero|geslacht|sekse|geschlecht|sexe|sesso",
    population="country|country code|geo|region|popname|pais|provincia|provincias|territorio|"
    "comunidades y ciudades autonomas|land|regio",
    quantity="funciones|variable|measure|indicator|indicador|medida|variabele",
)
SEXES = _meanings(
    female="female|females|woman|women|mujer|mujeres|femenino|vrouw|vrouwen|vrouwelijk|"
    "weiblich|frauen|femme|femmes|sexe feminin|femmine",
    male="male|males|man|men|hombre|hombres|varon|varones|masculino|mannen|mannelijk|"
    "mannlich|maennlich|manner|maenner|homme|hommes|sexe masculin|maschi",
    total="total|totals|totaal|totales|both|both sexes|all|unisex|ambos|ambos sexos|beide|"
    "mannen en vrouwen|totaal mannen en vrouwen|total male and female|total men and women|"
    "insgesamt|ensemble|totale|maschi e femmine",
)
QUANTITIES = _meanings(
    exposures="exposure to risk|exposed to risk|exposure|exposures|person years|etr|ext|"
    "mean population|"
    "mid year population|average population|exposicion al riesgo|exposicion|exposiciones|"
    "expuestos al riesgo|expuestos|poblacion media|personas ano|blootstelling|expositie|"
    "persoonsjaren|risicojaren|gemiddelde bevolking",
    rates="death rate|death rates|mortality rate|mortality rates|rate|rates|mx|mxt|nmx|m x t|m x|"
    "tasa de mortalidad|tasas de mortalidad|tasa|tasas|sterftecijfer|sterftecijfers|sterberate|"
    "taux de mortalite",
    probabilities="qx t|qx|qy|q|qxt|nqx|q x t|q x|q y|probability of death|death probability|"
    "probabilities of death|death probabilities|probability of dying|mortality probability|"
    "riesgo de muerte|probabilidad de muerte|probabilidades de muerte|sterftekans|sterftekansen|"
    "sterbewahrscheinlichkeit|q x x 1|quotient de mortalite|probabilita di morte",
    deaths="deaths|death|death count|dxt|defunciones|muertes|muertos|fallecidos|fallecimientos|"
    "sterfte|sterfgevallen|overledenen|overlijdens|doden|gestorbene|sterbefalle|deces|decessi",
    populations="population|populations|pop|poblacion|bevolking|populatie|bevolkerung|"
    "bevolkerungsstand|popolazione",
    improvement="improvement|factor de mejora|factor|mejora|lambda|λx t|λx|λ",
)
#: A life table's other columns. They count in a heading only, and in the light of its neighbours.
TABLE_COLUMNS = _meanings(
    survivors="lx|ly|l x|l y|survivors|supervivientes|overlevenden|levenden|uberlebende|"
    "survivants|sopravviventi",
    expectancies="ex|e x|life expectancy|expectation life|esperanza vida|levensverwachting",
    decrements="dx|d x",
)
UNITS = _meanings(
    **{
        "100000": "per 100 000|per 100000|por 100 000|por 100000|pour 100 000|je 100 000",
        "10000": "per 10 000|per 10000|por 10 000|por 10000|pour 10 000",
        "1000": "per mille|per 1 000|per 1000|per thousand|por mil|por 1 000|por 1000|promille|"
        "per duizend|pour mille|pour 1 000|je 1 000",
        "100": "percent|per cent|por ciento|procent",
    }
)
FILLERS = _meanings(
    filler="number|of|the|n|no|on|at|in|central|size|count|value|obs|valor|waarde|numero|de|a|en|"
    "tanto|aantal|op|tabla|table|base|years|persons|personas|personen|kans|ziffer|anzahl"
)
