"""A finished comparison: its records, what the cross-check found, and the figures that outputs share."""

import os
from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from cspc.comparison.cross_check import Disagreement, disagreements
from cspc.comparison.evidence import written
from cspc.comparison.records import LIMITED, Configuration, Record


class Score(NamedTuple):
    configuration: str
    runs: int
    solved: int
    limited: int
    failed: int
    par2: float  # the mean time, where a run without a complete answer counts as twice the limit


class Comparison:
    def __init__(self, records: list[Record]) -> None:
        self.records = records
        self.disagreements = disagreements(records)
        self.wrong = [record for record in records if record.outcome == "wrong"]
        self.varying = [
            key for key in ("file", "passes", "query", "seed") if len({getattr(r, key) for r in records}) > 1
        ]
        folders = os.path.commonprefix([record.file for record in records]).rpartition(os.sep)
        self.folder = folders[0] + folders[1]  # that all the files are in; tables leave it out
        self.by_configuration: dict[str, list[Record]] = defaultdict(list)
        for record in records:
            self.by_configuration[self.label(record.configuration)].append(record)

    @property
    def agrees(self) -> bool:
        return not self.disagreements and not self.wrong

    @property
    def exit_status(self) -> int:
        """A run that fails or meets a limit is one row. It sets the status only if no run finished."""
        outcomes = {record.outcome for record in self.records}
        if not self.agrees:
            return 1
        if "bad-input" in outcomes:
            return 2
        if "finished" in outcomes:
            return 0
        return 3 if outcomes.intersection(LIMITED) else 1 if "crashed" in outcomes else 2

    @property
    def conclusion(self) -> str:
        complete = sum(record.complete for record in self.records)
        faults = [(len(self.disagreements), "disagreement"), (len(self.wrong), "wrong answer")]
        found = " and ".join(several(*fault) for fault in faults if fault[0]) or "no disagreement"
        return f"{several(len(self.records), 'run')}, {complete} complete: {found}"

    def label(self, configuration: Configuration) -> str:
        """It names only what tells this configuration from the others."""
        varying = [key for key in ("passes", "query") if key in self.varying]
        return " ".join([configuration.backend, *(f"{key}={getattr(configuration, key)}" for key in varying)])

    def name(self, record: Record) -> str:
        return self.label(record.configuration) + (f" seed={record.seed}" if "seed" in self.varying else "")

    def told(self, disagreement: Disagreement) -> str:
        claim, finding, witness = disagreement.refutation
        first, *others = map(self.name, disagreement.against)
        text = (
            f"{disagreement.claimant.file}: {self.name(disagreement.claimant)} {claim}, but {first} {finding}"
        )
        text += "" if witness is None else f": {written(witness)}"
        return text + (f" (also against it: {'; '.join(others)})" if others else "")

    def scores(self) -> list[Score]:
        scores = []
        for label, runs in self.by_configuration.items():
            solved, limited = sum(run.complete for run in runs), sum(run.outcome in LIMITED for run in runs)
            penalised = sum(run.seconds if run.complete else 2 * run.settings.time_limit for run in runs)
            failed = len(runs) - solved - limited
            scores.append(Score(label, len(runs), solved, limited, failed, round(penalised / len(runs), 4)))
        return scores


def answer_in_brief(record: Record) -> str:
    at_least = "" if record.complete else ">= "
    if record.objective is not None:
        return f"{'objective' if record.complete else 'best'} {_brief(record.objective)}"
    if record.count:
        return at_least + several(record.count, "solution")
    if record.domains is not None:
        return at_least + several(sum(values.size for values in record.value_sets.values()), "value")
    return ""


def solver_size(record: Record) -> dict[str, int]:
    """The size of what the back end was given, in its own units where it has said them."""
    names = [backend.partition("{")[0] for backend in (record.stats.get("backend") or "").split("+")]
    names += ["lowered"] * ("solve" in record.stages)
    return next((record.sizes[name] for name in names if name in record.sizes), {})


def several(number: int, noun: str) -> str:
    return f"{_brief(number)} {noun}{'' if number == 1 else 's'}"


def _brief(number: int) -> str:
    return str(number) if abs(number) < 10**15 else f"{Decimal(number):.3e}"
