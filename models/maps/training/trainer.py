"""The stages of training, each of which works on what the earlier ones give."""

import logging
from collections.abc import Iterable

import numpy as np

from cspc.models.maps.scoring.candidates import Candidates
from cspc.models.maps.scoring.inference import Inference
from cspc.models.maps.scoring.network import Weights
from cspc.models.maps.scoring.overrides import Overrides
from cspc.models.maps.training.cases import Case, cases_on, draw_cases
from cspc.models.maps.training.classifiers import fit_evidence, fit_prior, fit_reranker
from cspc.models.maps.training.invented import estate, invented_place
from cspc.models.maps.training.places import Place
from cspc.models.maps.training.streets import examples, fit_conventions, fit_field, new_field

log = logging.getLogger(__name__)

# At an effort of 1.
_CASES_PER_PLACE, _INVENTED_TOWNS, _ESTATES = 11, 20, 120
_PRIOR_STEPS, _FIRST_ROUND_STEPS, _BOTH_ROUNDS_STEPS = 2000, 1200, 2400
_EVIDENCE_STEPS, _RERANKER_STEPS = 400, 1000


def training_cases(places: Iterable[tuple[int, Place]], seed: int, effort: float = 1) -> list[Case]:
    """Each place comes with a number of its own, so that its cases do not depend on which others are used."""
    count, rng = _scaled(_CASES_PER_PLACE, effort), np.random.default_rng(seed)
    drawn = [draw_cases(place, count, np.random.default_rng([seed, number])) for number, place in places]
    for town in range(_scaled(_INVENTED_TOWNS, effort)):
        drawn.append(cases_on(invented_place(3 + town % 2, 100 + town), 3, rng))
    drawn += [cases_on(estate(rng), 1, rng, clipped=0.45) for _ in range(_scaled(_ESTATES, effort))]
    return [case for cases in drawn for case in cases]


def train(cases: list[Case], seed: int, effort: float = 1) -> Weights:
    rng = np.random.default_rng(seed)
    log.info("%d cases with %d addresses", len(cases), sum(len(case.book) for case in cases))
    weights = Weights(fit_prior(cases, _scaled(_PRIOR_STEPS, effort), rng), {})
    log.info("fitted the frontage prior")
    started = [(case, Inference(case.layout, case.book, weights, Overrides())) for case in cases]
    cases, inferences = (
        [case for case, own in started if own.streets],
        [own for _, own in started if own.streets],
    )
    by_case = [list(examples(case, own.streets, own.log_prior)) for case, own in zip(cases, inferences)]
    weights.conventions.update(fit_conventions(inferences, by_case))

    pool = [example for own in by_case for example in own]
    field, loss = fit_field(new_field(pool, rng), pool, _scaled(_FIRST_ROUND_STEPS, effort), 4e-3, rng)
    weights.networks.update(field)
    log.info("fitted the first round; loss %.1f", loss)
    # Running a case costs as much as learning from it, and the later networks are small.
    cases, inferences = cases[::2], inferences[::2]
    rounds = [(case, own, own.alignments()) for case, own in zip(cases, inferences)]
    weights.networks["evidence"] = fit_evidence(rounds, _scaled(_EVIDENCE_STEPS, effort), rng)
    while rounds:
        case, inference, alignments = rounds.pop()
        inference.absorb(alignments)
        pool += examples(case, inference.revised_streets(), inference.log_prior)
    log.info("ran the first round, and fitted the evidence")
    field, loss = fit_field(field, pool, _scaled(_BOTH_ROUNDS_STEPS, effort), 3e-3, rng)
    weights.networks.update(field)
    log.info("fitted both rounds; loss %.1f", loss)

    found = [Candidates(inference.run()) for inference in inferences]
    log.info("ran the second round")
    weights.networks["reranker"] = fit_reranker(cases, found, _scaled(_RERANKER_STEPS, effort), rng)
    log.info("fitted the reranker")
    return weights


def _scaled(count: int, effort: float) -> int:
    return max(round(count * effort), 1)
