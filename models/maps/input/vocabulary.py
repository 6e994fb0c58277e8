"""The words that recur in street names, with their short forms. All are in lower case, without accents."""

from collections import defaultdict

# Each entry is a word and its short forms. A short form that several share most often means the first.
_ENGLISH_KINDS = """street st str, avenue ave av aven, road rd, drive dr drv, boulevard blvd bd boul bld,
    lane ln, court ct crt, place pl, plaza plz pl pza, square sq, terrace ter terr tce, parkway pkwy pky,
    highway hwy, expressway expy, freeway fwy, turnpike tpke, circle cir, crescent cres cr, close cl,
    trail trl, alley aly, way wy, gardens gdns, grove gr grv, parade pde, mews, walk, row, loop,
    extension ext"""
_OTHER_KINDS = """strasse str st, straat str, platz pl, gasse g, weg, allee, laan ln, plein pl, gracht,
    gade, gate gt, vej, vegur, gota, katu, tie, gatan, vagen,
    rue r, chemin ch chem, impasse imp, route rte, quai,
    avenida av ave avda avd, calle cl cll c, carrera cra kr cr kra, carretera ctra, paseo pso, camino cno,
    transversal tv transv, diagonal dg diag, pasaje pje, rua r, travessa trav tv, praca pc pca, largo lgo,
    alameda al, estrada estr, via v, viale vle, piazza pza pzza p, piazzale ple, corso cso, vicolo vic,
    strada str, bulevardul bd bdul blvd, piata pta, aleea al, calea, ulica ul, ulice ul, aleja al,
    plac pl, namesti nam, sokak sk sok sokagi, cadde cd cad caddesi, bulvar blv bulv bulvari,
    улица ул, проспект пр просп пркт, переулок пер, бульвар бул, площадь пл, шоссе ш, микрорайон мкр"""
_DIRECTIONS = """north n no, south s so, east e, west w, northeast ne, northwest nw, southeast se,
    southwest sw"""
_OTHERS = """saint st, sankt st skt sct, sainte ste, san s, santa sta s, santo sto s, sao s,
    doctor dr, doktor dr, doutor dr, docteur dr, professor prof, general gen gral gal, coronel cel,
    presidente pres, burgermeister bgm buergermeister, mount mt, fort ft, heights hts, junior jr, great gt"""


def _entries(table: str) -> list[list[str]]:
    return [entry.split() for entry in table.split(",")]


def _meanings() -> dict[str, list[str]]:
    meanings = defaultdict(list)
    for word, *short_forms in _entries(",".join((_ENGLISH_KINDS, _OTHER_KINDS, _DIRECTIONS, _OTHERS))):
        for short in short_forms:
            meanings[short].append(word)
    return dict(meanings)


def _numbered(*series: str) -> dict[str, int]:
    return {word: value for words in series for value, word in enumerate(words.split(), 1)}


MEANINGS = _meanings()  # by short form
ENGLISH_KINDS = frozenset(word for word, *_ in _entries(_ENGLISH_KINDS))
KINDS = ENGLISH_KINDS | {word for word, *_ in _entries(_OTHER_KINDS)}
DIRECTIONS = frozenset(word for word, *_ in _entries(_DIRECTIONS))
JOINED_KINDS = "strasse|straat|str|platz|pl|gasse|weg|allee|laan|plein|gracht|gade|vej|vegur|gota|katu|gatan"
PARTICLES = frozenset(
    {"de", "da", "do", "dos", "das", "del", "della", "delle", "dei", "di", "du", "des"}
    | {"la", "le", "les", "el", "los", "las", "the", "of", "junior"}
)

_TENS = ("twent", "thirt", "fort", "fift", "sixt", "sevent", "eight", "ninet")
CARDINALS = _numbered("one two three four five six seven eight nine ten") | {
    f"{stem}y": 10 * tens for tens, stem in enumerate(_TENS, 2)
}
ORDINALS = _numbered(
    """first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth
    fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth"""
) | {f"{stem}ieth": 10 * tens for tens, stem in enumerate(_TENS, 2)}
# Dates, kings and popes. These are also ordinary words, so they count only when nothing else matches.
OTHER_NUMERALS = _numbered(
    "premier deuxieme troisieme quatrieme cinquieme sixieme septieme huitieme neuvieme dixieme",
    "premiere",
    "erste zweite dritte vierte funfte",
    "eerste tweede derde vierde vijfde",
    "primera segunda tercera cuarta quinta sexta septima octava novena decima",
    "primero segundo tercero",
    "primeiro segundo terceiro",
    "primeira segunda terceira quarta",
    "primo secondo terzo quarto quinto sesto settimo ottavo nono decimo",
    "um dois tres quatro cinco seis sete oito nove dez onze doze treze catorze quinze",
    "uno dos tres cuatro cinco seis siete ocho nueve diez once doce trece catorce quince",
    "uno due tre quattro cinque",
    "un deux trois quatre cinq six sept huit neuf dix onze douze treize quatorze quinze seize",
    "i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx xxi xxii xxiii xxiv xxv",
) | {"vinte": 20, "veinte": 20, "venti": 20, "vingt": 20, "trinta": 30, "treinta": 30, "trente": 30}
