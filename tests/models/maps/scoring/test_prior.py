import numpy as np

from cspc.models.maps.scoring.prior import context_features, own_features


def test_every_feature_of_a_rival_street_has_fractions(example):
    """One that is rounded down to zero would do no visible harm, and tell the network nothing."""
    inference = example.inference
    layout, book = inference.layout, inference.book
    features = {
        **own_features(layout, book),
        **context_features(layout, book, inference.locations, inference.prior.chance),
    }
    rivalled = {name: own for name, own in features.items() if name.endswith("of rival")}
    assert len(rivalled) > 5
    assert [name for name, own in rivalled.items() if len(np.unique(own % 1)) < 3] == []
