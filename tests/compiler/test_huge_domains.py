import cspc


def test_a_remainder_on_a_billion_values_is_counted_without_listing_them():
    model = cspc.parse("var a in -1000000000..1000000000\nmod(a, 4) == -1 or a > 999999990")
    assert cspc.solve(model, "count", time_limit=60).count == 250_000_010


def test_one_worker_does_not_creep_through_a_wide_alldifferent():
    model = cspc.parse(
        "var x[3] in 1..1000000000\nalldifferent(x)\nsoft 2: x[0] == x[1]\nsoft 1: x[2] == 77\nmaximize x[0]"
    )
    assert cspc.solve(model, backend="cpsat", workers=1, time_limit=60).objective == 999_999_998
