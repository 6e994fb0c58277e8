"""A model's matchings taken together, as a necessary condition on its solutions (sections 6.1 to 6.3)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

from cspc.compiler.ir import Domain, Domains, Model, Var
from cspc.compiler.run import Run
from cspc.compiler.structure.matching.facts import Facts, Family
from cspc.compiler.structure.matching.flow import Flow
from cspc.compiler.structure.matching.links import gather_rows
from cspc.compiler.structure.matching.network import Network
from cspc.compiler.structure.matching.rows import Row

_MAX_NETWORKS = 8
_MAX_WORLDS = 32


class World(NamedTuple):
    """A setting of the most widely shared guards, with a matching for each network."""

    guards: Domains
    flows: list[Flow]


class Relaxation:
    """With no network, the model has no matching. With no world, it has no solution."""

    def __init__(self, model: Model, run: Run) -> None:
        self.run = run
        facts = Facts(model)
        self.rows = gather_rows(facts)
        facts.read_counts(run.check)
        self.domains: Domains = facts.domains
        self.networks: list[Network] = []
        placed = [*map(self._place, self.rows), *map(self._place, facts.families)]
        guards = Counter(var for row in self.rows for var in row.guards)
        self.guards = self._most_shared(guards)
        possible = not facts.contradictory and all(self.domains.values())
        self.worlds = self._worlds() if possible and self.networks else []
        self.left_out = facts.left_out
        self.exact_but_for_left_out = (
            facts.complete
            and all(placed)
            and len(self.networks) == 1
            and len(self.guards) == len(guards)
            and all(line.exact for row in self.rows for line in row.lines)
            and not any(x in guards or x in self.networks[0].items for row in self.rows for x in row.items)
        )

    @property
    def exact(self) -> bool:
        """Whether every matching stands for solutions of the model."""
        return self.exact_but_for_left_out and not self.left_out

    def screen(self, within: Domains) -> World | frozenset[Var]:
        """Matchings that meet the assumptions, or else variables of `within` that rule them all out."""
        assumed = [var for var in self.guards if var in within]
        core = set(assumed)
        for world in self.worlds:
            if all(world.guards[var].min in within[var] for var in assumed):
                outcome = self._narrowed(world.flows, world.guards, within)
                if isinstance(outcome, list):
                    return World(world.guards, outcome)
                core |= outcome
        return frozenset(core)

    def steer(self, prefer: Mapping[Var, int]) -> None:
        """From now on, start from a matching that is as like `prefer` as is easy."""
        for at, (guards, (first, *others)) in enumerate(self.worlds if prefer else ()):
            if all(prefer.get(var, value.min) == value.min for var, value in guards.items()):
                del self.worlds[at]
                self.worlds.insert(0, World(guards, [self.networks[0].steered(first, prefer), *others]))
                return

    def nearest(self, within: Domains, prefer: Mapping[Var, int]) -> World:
        """Matchings near `prefer` that meet `within`, which must pass the screen."""
        self.steer(prefer)
        world = self.screen(within)
        assert isinstance(world, World)
        return world

    def hint(self, within: Domains, prefer: Mapping[Var, int]) -> dict[Var, int]:
        """`prefer`, mended and filled in so that it is a matching of the first network."""
        guards, (flow, *_) = self.nearest(within, prefer)
        hint = {**prefer, **{var: value.min for var, value in guards.items()}}
        for var, options, slot in zip(self.networks[0].items, flow.options, flow.at):
            values = options[slot]
            if values.size == 1 or hint.get(var) not in values:
                hint[var] = values.min
        return hint

    def _place(self, counted: Row | Family) -> bool:
        self.run.check()
        if any(network.add(counted) for network in self.networks):
            return True
        if len(self.networks) == _MAX_NETWORKS:
            return False
        self.networks.append(Network(self.domains))
        return self.networks[-1].add(counted)

    def _most_shared(self, guards: Counter[Var]) -> list[Var]:
        chosen, settings = [], 1
        for var, _ in guards.most_common():
            if (settings := settings * self.domains[var].size) > _MAX_WORLDS:
                break
            chosen.append(var)
        # Where every row has guards of its own, fixing a few would multiply the work and decide little.
        return (
            chosen if len(chosen) == len(guards) else [v for v in chosen if 4 * guards[v] >= len(self.rows)]
        )

    def _worlds(self) -> list[World]:
        roots = [flow for network in self.networks if (flow := network.start(self.run))]
        worlds = []
        for values in (
            product(*(self.domains[var] for var in self.guards)) if len(roots) == len(self.networks) else ()
        ):
            guards = {var: Domain.range(value, value) for var, value in zip(self.guards, values)}
            if isinstance(flows := self._narrowed(roots, {}, guards), list):
                worlds.append(World(guards, flows))
        return worlds

    def _narrowed(self, flows: list[Flow], known: Domains, within: Domains) -> list[Flow] | frozenset[Var]:
        narrowed = []
        for network, base in zip(self.networks, flows):
            outcome = network.narrowed(base, known, within)
            if isinstance(outcome, frozenset):
                return outcome
            narrowed.append(outcome)
        return narrowed
