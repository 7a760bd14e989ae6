"""One code for each country, whether a file gives HMD's code, Eurostat's or a name."""

from __future__ import annotations

from mortlib._data.parsing.labels import fold

# HMD's code, Eurostat's, the English name, then other names. Eurostat's FR (with the overseas
# departments) and DE (the West alone until 1990) are not HMD's France and Germany.
_ROWS = [
    row.split(",")
    for row in """\
AUS,,Australia;AUT,AT,Austria,Oostenrijk;BEL,BE,Belgium,Bélgica,België;BGR,BG,Bulgaria
BLR,BY,Belarus;CAN,,Canada;CHE,CH,Switzerland,Suiza,Zwitserland;CHL,,Chile;CYP,CY,Cyprus
CZE,CZ,Czechia,Czech Republic;DEUTNP,DE_TOT,Germany,Alemania,Duitsland;DEUTE,,East Germany
DEUTW,,West Germany;DNK,DK,Denmark,Dinamarca,Denemarken;ESP,ES,Spain,España,Spanje
EST,EE,Estonia;FIN,FI,Finland,Finlandia;FRATNP,FX,France,Francia,Frankrijk
FRACNP,,France (civilians);GBR_NP,UK,United Kingdom,Reino Unido,Verenigd Koninkrijk
GBRTENW,,England and Wales;GBRCENW,,England and Wales (civilians);GBR_NIR,,Northern Ireland
GBR_SCO,,Scotland;GRC,EL,Greece,Grecia;HKG,,Hong Kong;HRV,HR,Croatia;HUN,HU,Hungary
IRL,IE,Ireland,Irlanda,Ierland;ISL,IS,Iceland,Islandia,IJsland;ISR,,Israel
ITA,IT,Italy,Italia,Italië;JPN,,Japan,Japón;KOR,,Republic of Korea;LTU,LT,Lithuania
LUX,LU,Luxembourg,Luxemburgo,Luxemburg;LVA,LV,Latvia;MLT,MT,Malta
NLD,NL,Netherlands,The Netherlands,Países Bajos,Holanda,Nederland;NOR,NO,Norway,Noruega,Noorwegen
NZL_NP,,New Zealand;NZL_MA,,New Zealand (Maori);NZL_NM,,New Zealand (non-Maori);POL,PL,Poland
PRT,PT,Portugal;ROU,RO,Romania;RUS,RU,Russia;SVK,SK,Slovakia;SVN,SI,Slovenia
SWE,SE,Sweden,Suecia,Zweden;TWN,,Taiwan;UKR,UA,Ukraine
USA,,United States,The United States of America,United States of America,Estados Unidos
FR,FR,France (with overseas departments);DE,DE,Germany (the West until 1990)\
""".replace("\n", ";").split(";")
]
NAMES = {row[0]: row[2] for row in _ROWS}
#: What serves where a source lacks a code. Eurostat's FX, which is HMD's France, ends in 2012.
SUCCESSORS = {"FRATNP": "FR"}
_EUROSTAT_CODES = {row[0]: row[1] for row in _ROWS if row[1]} | SUCCESSORS
_CODES = {fold(label): row[0] for row in _ROWS for label in row if label}


def country_code(label: str) -> str:
    """HMD's code for 'ES', 'Spain' or 'España'. Any other label comes back as it is."""
    return _CODES.get(fold(label), label)


def eurostat_code(label: str) -> str:
    """The code of a country's current series at Eurostat. Eurostat's own codes stay as they are."""
    return (
        "FX" if label.upper() == "FX" else _EUROSTAT_CODES.get(country_code(label), label.upper())
    )
