"""Street names that match across case, accents, punctuation and abbreviations."""

import re
import unicodedata
from collections import defaultdict

from cspc.compiler.errors import suggestion

# The first word of each line stands for the rest.
_SYNONYMS = """
st street saint sankt
ave avenue av avenida avda aven
rd road
dr drive doctor doktor drv
blvd boulevard bd boul
ln lane
ct court crt
pl place platz plaza plz
sq square
ter terrace terr tce
pkwy parkway pky
hwy highway
expy expressway
cir circle
cres crescent
cl close calle
trl trail
aly alley
wy way
gdns gardens
hts heights
mt mount
ft fort
jr junior
prof professor
bgm burgermeister buergermeister
ch chemin
imp impasse
rte route
ul ulica
ул улица
n north
s south so
e east
w west
ne northeast
nw northwest
se southeast
sw southwest
"""
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_SHORT = {word: line.split()[0] for line in _SYNONYMS.strip().splitlines() for word in line.split()}
_SHORT |= {word: str(number) for number, word in enumerate(_ORDINALS.split(), 1)}
_ENDINGS = {"strasse": "str", "straat": "str", "platz": "pl"}  # where the kind is joined to the name
_UNACCENTED = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe", "'": "", "’": ""})


def name_key(name: str) -> str:
    """What two spellings of one name have in common.

    >>> name_key("N.E. 65th St") == name_key("Northeast 65th Street")
    True
    """
    return "".join(_words(name))


def _words(name: str) -> list[str]:
    text = unicodedata.normalize("NFKD", name.casefold()).translate(_UNACCENTED)
    text = re.sub("[\u0300-\u036f]", "", text)
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text)
    text = re.sub(rf"({'|'.join(_ENDINGS)})\b", lambda ending: _ENDINGS[ending[1]], text)
    letters = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text)
    return [_SHORT.get(word, word) for word in letters.split()]


def _loose_keys(name: str) -> list[str]:
    """Keys that overlook more: umlauts spelt out, Str for Street, and then the order of words."""
    words = [re.sub("(?<=[aou])e", "", word).replace("str", "st") for word in _words(name)]
    return ["".join(words), " ".join(sorted(words))]


class StreetIndex:
    """Finds a map's street by any spelling that can mean only one."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self._exact = {name_key(name): index for index, name in enumerate(names)}
        self._loose: dict[str, set[int]] = defaultdict(set)
        for index, name in enumerate(names):
            for key in _loose_keys(name):
                self._loose[key].add(index)
        self._found: dict[str, int | None] = {}
        self._reasons: dict[str, str] = {}

    def find(self, name: str) -> int | None:
        if name not in self._found:
            loose = (min(found) for key in _loose_keys(name) if len(found := self._loose.get(key, ())) == 1)
            key = name_key(name)
            self._found[name] = self._exact[key] if key in self._exact else next(loose, None)
        return self._found[name]

    def why_not(self, name: str) -> str:
        if name not in self._reasons:
            hint = suggestion(name, self._names) if len(self._reasons) < 200 else ""  # hints are slow
            self._reasons[name] = f"the map has no street named '{name.strip()}'{hint}"
        return self._reasons[name]
