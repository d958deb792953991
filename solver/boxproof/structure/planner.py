"""Tries the structures that a goal has, from the cheapest proof to the plain search, until the gap is closed."""

import math
from collections.abc import Iterator

import numpy as np

from boxproof_check.goal import Goal

from ..branching.incumbent import Incumbent, Tolerance
from ..branching.search import Search
from ..proof.chunks import Proof, State
from .blocks import MAX_BLOCKS, Decomposition, Terms, binding_constraints
from .chains import Chain, tree_of
from .rewriting import Reduced, lifted, with_factors_distributed
from .strategy import Context, Plain, Strategy
from .sums import Sum

MAX_CHAIN_WIDTH = 1e6  # knots cannot be spread over a side that is wider


class Planner(Strategy):
    def __init__(self, goal: Goal, tolerance: Tolerance, incumbent: Incumbent, context: Context) -> None:
        super().__init__(tolerance, incumbent, context)
        self.goal, self.best = goal, Proof()  # of the strategies that have ended
        self.current: tuple[int, Reduced, Strategy] | None = None
        self.last: tuple[Reduced, Strategy] | None = None  # the strategy behind the best proof
        self._boxes = 0

    def _structures(self) -> Iterator[tuple[Reduced, Strategy]]:
        common = self.tolerance, self.incumbent, self.context
        reduced = with_factors_distributed(Reduced(self.goal))
        terms = Terms(reduced.goal, binding_constraints(reduced.goal))
        components = terms.components()
        if len(components) > 1:
            if not self._closes_at_once() and len(components) <= MAX_BLOCKS:
                yield reduced, Sum(terms, terms.blocks(components), None, Planner, *common)
            return
        groups = terms.by_variables()
        whole = [[k for found, _ in components for k in found]]
        for parts in [whole, list(groups.values())] if groups and 1 < len(groups) <= MAX_BLOCKS else [whole]:
            blocks, lifts = terms.blocks([(part, []) for part in parts]), []
            for block in blocks:
                lifts.append(lifted(block.goal))
                if lifts[-1] is None and len(block.variables) > 1:
                    break
            else:
                if any(lifts) and not self._closes_at_once():
                    yield reduced, Sum(terms, blocks, lifts, Planner, *common)
        links = tree_of(groups) if groups and not terms.binding else None
        if links and len(links) <= MAX_BLOCKS and not self._closes_at_once():
            widths = np.diff(self.incumbent.model.box[:, [i for link in links for i in link[:2]]], axis=0)
            if widths.min() > 0.0 and widths.max() <= MAX_CHAIN_WIDTH:
                yield reduced, Chain(terms, links, *common)

    def _closes_at_once(self) -> bool:
        """A sum of squares, say, needs no structure: the natural bound on the whole box is the minimum."""
        if self.best.plan is None:
            model, options = self.incumbent.model, self.context.options.with_natural_form_only()
            search = Search(model, options, self.tolerance, self.incumbent)
            search.advance()
            self.incumbent.polish(
                np.clip(0.0, *model.allowed) if self.incumbent.point is None else self.incumbent.point
            )
            self.best = search.proof()
        return self.is_closed(self.best.bound)

    def _strategies(self) -> Iterator[tuple[Reduced, Strategy]]:
        if self.context.options.uses("structure") and self.incumbent.model.n > 1:
            for found in self._structures():
                yield found
                # Separable parts were searched in full, so only a proof of infeasibility is left to the whole.
                if isinstance(found[1], Sum) and not found[1].lifts and self.incumbent.point is not None:
                    return
        if not self.is_closed(self.best.bound):
            yield Reduced(self.goal), Plain(self.goal, self.tolerance, self.incumbent, self.context)

    def turns(self, state: State | None) -> Iterator[None]:
        if state and state["point"] is not None:
            self.incumbent.consider(state["point"])
        if self.is_closed(self.best.bound):
            return
        for number, (reduced, strategy) in enumerate(self._strategies()):
            mine = state is not None and state["kind"] == [type(strategy).__name__, number]
            if state and not mine and number < state["kind"][1] and not isinstance(strategy, Plain):
                continue  # it has been tried
            self.current = number, reduced, strategy
            yield from strategy.turns(state["inner"] if state and mine else None)
            proof, self.current = reduced.wrap(strategy.proof(math.inf)), None
            self._boxes += strategy.progress()[1]
            if proof.bound > self.best.bound:
                self.best, self.last = proof, (reduced, strategy)
            if self.is_closed(self.best.bound):
                return

    def proof(self, cost: float) -> Proof:
        if self.current is not None:
            proof = self.current[1].wrap(self.current[2].proof(cost))
            if proof.bound > self.best.bound:
                return proof
        return self.best

    def structure(self) -> tuple[Reduced, Decomposition] | None:
        parts = self.last and self.last[1].decomposition()
        return (self.last[0], parts) if self.last and parts else None

    def state(self) -> State:
        number, strategy = (self.current[0], self.current[2]) if self.current else (0, None)
        return {
            "kind": [type(strategy).__name__, number],
            "inner": strategy and strategy.state(),
            "point": self.incumbent.point,
        }

    def progress(self) -> tuple[float, int]:
        lower, boxes = self.current[2].progress() if self.current else (-math.inf, 0)
        return max(lower, self.best.bound), self._boxes + boxes
