"""Building identification (Michalowski and Knoblock): which addresses can each building have?"""

from pathlib import Path

from cspc.compiler.formats import Problem
from cspc.compiler.formats.source import read_text
from cspc.models.bid.addresses import Addresses
from cspc.models.bid.model import build_model
from cspc.models.bid.town_file import parse_town


def read(path: Path) -> Problem:
    town = parse_town(read_text(path), str(path))
    return Problem(build_model(town, str(path)), Addresses(town))
