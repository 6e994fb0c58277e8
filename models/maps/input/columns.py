"""The usual names of columns and fields, by the part that each plays."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from itertools import permutations, product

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
        nomvoie voie calle via straat straatnaam openbareruimte ulica""",
    "number": """housenumber addrhousenumber houseno housenum housenr streetnumber streetno streetnum stnum
        addnumber addressnumber addrnum hausnummer hausnr hnr huisnummer number numero nummer
        house num nr no""",
    "address": """address fulladdress streetaddress siteaddress addressline1 address1 addr adresse anschrift
        strassehausnummer strasseundhausnummer strassenr adres direccion indirizzo""",
    "suffix": """numbersuffix housenumbersuffix addnumsuf hausnummerzusatz hausnummernzusatz zusatz adz
        huisletter rep""",
    "before": "predir stpredir predirectional predirection streetprefix",
    "kind": "streettype sttype stpostyp posttype streetsuffix",
    "after": "postdir stposdir postdirectional postdirection",
    "building": "building buildingid bldgid gebaude gebaudeid",
    "x": "lon longitude lng long x easting pointx",
    "y": "lat latitude y northing pointy",
    "id": "id buildingid bldgid osmid osmwayid bin gmlid uuid objectid fid",
    "name": "name streetname street fullname stname roadname strasse strassenname nom nombre naam",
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


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name.casefold()))
