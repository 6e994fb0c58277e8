import json
from contextlib import closing, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cspc.comparison import tables
from cspc.comparison.journal import Journal
from cspc.comparison.report import as_html
from cspc.comparison.summary import Comparison
from cspc.compiler.errors import InputError
from tests.cspc.comparison.records import record

STATS = {"backend": "b", "passes": ["p"], "sizes": {"input": {"values": 2}, "p": {}}, "seconds": {"read": 1}}
RECORDS = [
    record("ä", solution={"x": [1, "é"]}),
    record("b", count=10**30, domains={"x": [[1, 3, 2]]}, sample=[{"x": 1}], stats=STATS),
]
LINES = [json.dumps(each.as_json()) + "\n" for each in RECORDS]


def resumed(path, *more):
    with closing(Journal(path, resume=True)) as journal:
        for each in more:
            journal.append(each)
        return journal.records


@pytest.mark.parametrize("written", [0, 1, 10, 30, 200, len(LINES[1]) - 2])
def test_a_torn_last_line_is_dropped_and_the_rest_is_kept(tmp_path, written):
    path = tmp_path / "r.jsonl"
    path.write_text(LINES[0] + LINES[1][:written])
    assert resumed(path, RECORDS[1]) == RECORDS[:1]
    assert path.read_text() == "".join(LINES)


@pytest.mark.parametrize(
    "content",
    [
        LINES[0].rstrip().encode(),
        LINES[0].encode() + b"\0" * 50,  # as a power cut can leave it
        LINES[0].encode("utf-8-sig"),
        LINES[0].replace("\n", "\r\n\r\n").encode("utf-16"),
    ],
)
def test_a_file_that_was_saved_another_way_is_continued(tmp_path, content):
    path = tmp_path / "r.jsonl"
    path.write_bytes(content)
    assert resumed(path, RECORDS[1]) == RECORDS[:1]
    assert resumed(path) == RECORDS


@pytest.mark.parametrize(
    ("content", "resume", "message"),
    [
        (LINES[0], False, "exists already; add --resume"),
        ("my notes", True, "r.jsonl:1:1: not valid JSON"),
        ('{"a": 1}\n', True, "r.jsonl:1: it is not a result"),
        (LINES[0] + LINES[1][:50] + "\n" + LINES[0], True, "r.jsonl:2:.* not valid JSON"),
        (LINES[0].replace("results/1", "results/2"), True, "has the format cspc-results/2"),
        (LINES[0].replace('"seed": 0', '"seed": "0"'), True, "r.jsonl:1: seed: expected an integer"),
        (LINES[0].replace('"seed"', '"sead"'), True, "did you mean 'seed'"),
    ],
)
def test_a_file_that_cannot_be_continued_is_left_as_it_is(tmp_path, content, resume, message):
    path = tmp_path / "r.jsonl"
    path.write_text(content)
    with pytest.raises(InputError, match=message):
        Journal(path, resume)
    assert path.read_text() == content


def test_two_comparisons_cannot_share_a_file(tmp_path):
    with closing(Journal(tmp_path / "r.jsonl", False)), pytest.raises(InputError, match="another comparison"):
        Journal(tmp_path / "r.jsonl", True)


@given(st.data())
def test_a_damaged_record_is_refused_or_reported_without_a_crash(tmp_path_factory, data):
    damaged = place = json.loads(LINES[1])
    key = data.draw(st.sampled_from(sorted(place)))
    while isinstance(place[key], dict) and place[key] and data.draw(st.booleans()):
        place = place[key]
        key = data.draw(st.sampled_from(sorted(place)))
    place[key] = data.draw(st.sampled_from([None, -1, 1.5, "x", [], [[1]], [{}], {}, {"x": 1}, True]))
    path = tmp_path_factory.mktemp("damaged") / "r.jsonl"
    path.write_text(LINES[0] + json.dumps(damaged))
    with suppress(InputError):
        comparison = Comparison(resumed(path))
        assert comparison.conclusion in tables.as_text(comparison)
        assert comparison.conclusion in as_html(comparison)
