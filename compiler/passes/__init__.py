"""Reformulation passes: a model in, and a model out with the way back."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from cspc.compiler.ir import Model
from cspc.compiler.lifts import Lift
from cspc.compiler.plugins import Plugin
from cspc.compiler.queries import Query


@dataclass(frozen=True)
class Rewrite:
    model: Model
    lift: Lift = Lift()
    reason: str | None = None  # why the pass did not apply

    @staticmethod
    def skipped(model: Model, reason: str) -> Rewrite:
        return Rewrite(model, reason=reason)


class Pass(Plugin):
    """A frozen dataclass whose fields are its options.

    Its model has integer domains, none empty. It may hold helpers and expressions that can be undefined,
    and for `Query.ONE` soft constraints and an objective. Lifting must keep the objective's value.
    """

    group = "cspc.passes"
    exact_for: ClassVar[frozenset[Query]]

    @abstractmethod
    def apply(self, model: Model, query: Query) -> Rewrite: ...

    def pays(self, model: Model, query: Query) -> bool:
        """A quick guess at whether to run as part of `default`. A pass asked for by name always runs."""
        return True
