"""The usual names of columns and fields, by the part that each plays."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import count, permutations, product

from cspc.compiler.errors import InputError, suggestion


def _range_fields(side: str, end: str) -> str:
    """LFROMHN, FROMLEFT, L_F_ADD, FRADDL and the many like them."""
    ends = ("from", "fr", "f", "low", "lo", "begin") if end == "from" else ("to", "t", "high", "hi", "end")
    words = ("hn", "add", "addr", "address", "num", "")
    triples = product((side, side[0], {"left": "lf", "right": "rt"}[side]), ends, words)
    names = ("".join(order) for triple in triples for order in permutations(triple))
    return " ".join(name for name in dict.fromkeys(names) if len(name) > 3)


# The likelier names come first.
_USUAL = {
    "street": """street streetname addrstreet strasse strassenname str stname road roadname thoroughfare rue
        nomvoie voie calle via straat straatnaam openbareruimte ulica ulice nazevulice rua logradouro strada
        sokak vejnavn katu gata улица""",
    "number": """housenumber addrhousenumber houseno housenum housenr streetnumber streetno streetnum stnum
        addnumber addressnumber addrnum hausnummer hausnr hnr huisnummer number numero nummer
        house num nr no buildingnumber civico numerocivico husnr husnummer
        cislo nrdomu numerdomu numar kapino дом""",
    "address": """address fulladdress streetaddress siteaddress addressline1 address1 addr adresse anschrift
        strassehausnummer strasseundhausnummer strassenr adres direccion indirizzo endereco morada adresa
        osoite адрес""",
    "address2": "addressline2 address2 addr2",
    "town": """city town addrcity posttown postalcity locality municipality village suburb ort stadt gemeinde
        ville commune nomcommune ciudad municipio cidade comune citta woonplaats plaats miasto miejscowosc
        obec город""",
    "postcode": """postcode postalcode addrpostcode zip zipcode zip5 plz postleitzahl codepostal codigopostal
        cp cep cap psc postnr kodpocztowy индекс zipl lzip zipleft""",
    "right_postcode": "zipr rzip zipright",
    "suffix": """numbersuffix housenumbersuffix addnumsuf hausnummerzusatz hausnummernzusatz zusatz adz
        huisletter rep""",
    "before": "predir stpredir predirectional predirection streetprefix",
    "kind": "streettype sttype stpostyp posttype streetsuffix",
    "after": "postdir stposdir postdirectional postdirection",
    "building": "building buildingid bldgid gebaude gebaudeid",
    "x": "lon longitude lng long x easting pointx",
    "y": "lat latitude y northing pointy",
    "geometry": "wkt geometry geom thegeom",
    "id": "id buildingid bldgid osmid osmwayid bin gmlid uuid objectid fid",
    "name": """name names namesprimary primaryname streetname street fullname fullstreetname stname roadname
        strasse strassenname nom nomvoie nombre nome naam straatnaam nazwa nazev name1""",
    "highway": "highway fclass class",
    **{f"{side}_{end}": _range_fields(side, end) for side in ("left", "right") for end in ("from", "to")},
}
ROLES = tuple(_USUAL)
Columns = Mapping[str, str]  # by role: the name that the user gave


def parse_columns(options: Iterable[str]) -> Columns:
    """Read options of the form `ROLE=NAME`."""
    columns = {}
    for option in options:
        role, _, name = option.partition("=")
        if role not in ROLES or not name:
            hint = suggestion(role, set(ROLES) - {role}) or f", where ROLE is one of {', '.join(ROLES)}"
            raise InputError(f"--column takes ROLE=NAME{hint}")
        columns[role] = name
    return columns


def find_column(names: Iterable[str], role: str, columns: Columns) -> int | None:
    plain = [_plain(name) for name in names]
    wanted = [_plain(columns[role])] if role in columns else _USUAL[role].split()
    return next((plain.index(name) for name in wanted if name in plain), None)


@cache
def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name.casefold()))


def unique_names(names: Iterable[str]) -> list[str]:
    """The names, with a number after any that repeats an earlier one."""
    unique: dict[str, None] = {}
    for name in names:
        numbered = (f"{name}_{number}" for number in count(2))
        unique[name if name not in unique else next(n for n in numbered if n not in unique)] = None
    return list(unique)
