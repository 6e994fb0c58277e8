"""Symbolic intervals (Bayer, Michalowski, Choueiry and Knoblock, section 5.4): ordered symbolic values.

The symbols that stand for a long stretch of numbers are a few real numbers from its two ends. So they are
in order, they have the right parity and band, and no constraint needs to change.
"""

from dataclasses import dataclass

from cspc.compiler.ir import Domain, Domains, Model, Var
from cspc.compiler.lifts import Lift
from cspc.compiler.passes import Pass, Rewrite
from cspc.compiler.queries import Query
from cspc.compiler.structure.chains import split_into_chains
from cspc.compiler.structure.ruler import Ruler


@dataclass(frozen=True)
class SymbolicIntervals(Pass):
    """Shrink the long stretches of values that a rising chain cannot tell apart."""

    name = "symbolic-intervals"
    exact_for = frozenset({Query.ONE, Query.DOMAINS})

    def pays(self, model: Model, query: Query) -> bool:
        return not model.operators.isdisjoint({"rising", "rising_bands"})

    def apply(self, model: Model, query: Query) -> Rewrite:
        chains = split_into_chains(model).chains
        if not chains:
            return Rewrite.skipped(model, "no variables form a chain that nothing else tells apart")
        rulers: dict[Var, Ruler] = {}
        kept: dict[Var, Domain] = {}
        for chain in chains:
            ruler = Ruler(chain)
            left_out = ruler.left_out() - Domain.of([] if chain.skip is None else [chain.skip])
            shrunk = {domain: domain - left_out for domain in {model.domains[item] for item in chain.items}}
            for item in chain.items:
                if shrunk[model.domains[item]] != model.domains[item]:
                    kept[item], rulers[item] = shrunk[model.domains[item]], ruler
        if not kept:
            return Rewrite.skipped(model, "no stretch of values is longer than its chain can fill")
        return Rewrite(model.restricted(kept), _Stretches(rulers))


@dataclass(frozen=True)
class _Stretches(Lift):
    rulers: dict[Var, Ruler]

    def domains(self, supported: Domains) -> Domains:
        return {var: self.rulers[var].filled(d) if var in self.rulers else d for var, d in supported.items()}
