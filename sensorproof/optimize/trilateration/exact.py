"""The default method: local search for designs, and branch and bound on the Lagrangian dual.

HiGHS is no alternative: the problem's MILP (`milp`) outgrows any solver beyond about six sites.
"""

from dataclasses import replace

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.optimize.trilateration.dual import Dual, DualSolution
from sensorproof.optimize.trilateration.enumeration import enumerate_designs, is_tiny
from sensorproof.optimize.trilateration.limits import IN, OPEN, OUT, Decisions
from sensorproof.optimize.trilateration.links import MOST_LINKS, RankedLinks, list_links
from sensorproof.optimize.trilateration.local_search import FlipSearch
from sensorproof.optimize.trilateration.tree import Incumbent, SiteNode, search_sites
from sensorproof.scenarios.trilateration import Trilateration

_PROVABLE_LINKS = 300_000
"""Above this many links the aim is a small gap soon, so more counts as negligible."""
_LISTED_A_SECOND = 500_000
"""Links listed for each second of the time limit."""
_PRICED_A_SECOND = 20_000
"""Links that get a multiplier, for each second of the time limit."""
_MOST_PRICED = 4_000_000
"""Links that get a multiplier, however long the limit."""
_TEMPERATURE = 0.01
"""Where annealing starts, as a share of a sensor's average margin."""


class TrilaterationExact(Method[Trilateration]):
    """Proves small and medium cases optimal, and bounds large ones."""

    def solve(self, scenario: Trilateration, search: Search) -> Solution:
        incumbent = Incumbent(scenario, search)
        if is_tiny(incumbent):
            enumerate_designs(incumbent)
            return incumbent.solution()
        return incumbent.solution(nodes=search_designs(incumbent))


def search_designs(incumbent: Incumbent) -> int:
    """Improve the incumbent and its bound until they meet or time is up. Returns the node count."""
    scenario, search = incumbent.scenario, incumbent.search
    seconds = max(search.time_limit, 1.0)
    links = list_links(scenario, int(min(MOST_LINKS, _LISTED_A_SECOND * seconds)))
    decisions = _worthwhile(incumbent, links)
    if not (decisions == OPEN).any():
        incumbent.prove(-np.inf)
        return 0
    incumbent.prove(links.ceiling(scenario.sensors_used) - scenario.cost(incumbent.placement))

    provable = len(links) <= _PROVABLE_LINKS
    limits = replace(incumbent.limits, decisions=decisions)
    local = FlipSearch(scenario, links, limits, search, 1e-9 if provable else 1e-5)
    local.descend()
    incumbent.offer(local.chosen)
    local.anneal(10 * links.sites, 0.1 * search.remaining, _TEMPERATURE)
    incumbent.offer(local.chosen)
    if incumbent.finished:
        return 0

    # The design shows which links can matter, and what they are worth at the margin.
    lengths = np.maximum(local.reach - links.start[:-1], 64 if provable else 24)
    most = int(np.clip(_PRICED_A_SECOND * seconds, _PROVABLE_LINKS, _MOST_PRICED))
    priced, kept = links.shortened(_levelled(np.minimum(lengths, links.lengths), most))
    prices = np.maximum(local.link_margin[kept], 0).astype(np.float64)
    tree = _DualTree(incumbent, local, Dual(priced, incumbent, 1e-7 if provable else 1e-3))
    root = tree.root(decisions, prices)
    return search_sites(root, tree.expand, incumbent)


def _worthwhile(incumbent: Incumbent, links: RankedLinks) -> Decisions:
    """Rule out the sites that do not fit, and those that would not pay even alone."""
    limits = incumbent.limits
    alone = links.site_totals(links.worth) + links.beyond.sum()
    useless = (1 - incumbent.scenario.sites.p_fail) * alone <= limits.cost
    decisions = limits.decisions.copy()
    decisions[useless & (decisions == OPEN)] = OUT
    settled = limits.settled(decisions)
    return decisions if settled is None else settled


def _levelled(lengths: Ints, most: int) -> Ints:
    """With the longest cut down until they add up to at most `most`."""
    longer = len(lengths) - np.cumsum(np.bincount(lengths))
    return np.minimum(lengths, max(1, int(np.searchsorted(np.cumsum(longer), most, "right"))))


class _DualTree:
    def __init__(self, incumbent: Incumbent, local: FlipSearch, dual: Dual) -> None:
        self._incumbent, self._local, self._dual = incumbent, local, dual
        self._expanded = 0

    def root(self, decisions: Decisions, prices: Floats) -> SiteNode:
        """Lower the bound and round its shares in turns, for as long as that pays."""
        incumbent = self._incumbent
        trial = self._dual.first_trial(decisions, prices)
        while trial and not incumbent.finished:
            incumbent.prove(trial.bound)
            gap = incumbent.bound - incumbent.profit
            trial, shares = self._dual.descend(decisions, trial, 120, 40, incumbent.prove)
            prices = trial.prices
            self._round(shares)
            self._polish(temperature=0.0)
            if incumbent.bound - incumbent.profit > 0.7 * gap:
                break
        return SiteNode(decisions, incumbent.bound, prices)

    def expand(self, node: SiteNode) -> list[SiteNode]:
        incumbent, dual = self._incumbent, self._dual
        if (trial := dual.first_trial(node.decisions, node.multipliers)) is None:
            return [node]
        trial, shares = dual.descend(node.decisions, trial, 100, 15)
        if trial.bound <= incumbent.cutoff:
            return []
        self._round(shares)
        self._expanded += 1
        if self._expanded % 20 == 0:
            self._polish(_TEMPERATURE)

        bounds = self._probe(trial, node.decisions, shares)
        decisions = node.decisions.copy()
        for decision, other in ((OUT, IN), (IN, OUT)):
            decisions[(bounds[:, decision] <= incumbent.cutoff) & (decisions == OPEN)] = other
        node = SiteNode(decisions, min(node.bound, bounds.max(axis=1).min()), trial.prices)
        if not (sites := np.flatnonzero(decisions == OPEN)).size:
            return [node]
        priority = (np.minimum(shares, 1 - shares) + 1e-3) * dual.links.site_totals(trial.prices)
        site = int(sites[priority[sites].argmax()])
        return [node.child(site, decision, bounds[site, decision]) for decision in (OUT, IN)]

    def _probe(self, trial: DualSolution, decisions: Decisions, shares: Floats) -> Floats:
        """A bound for each site and decision. Those against a site's share are worth a try."""
        bounds = np.full((len(decisions), 2), trial.bound)
        for decision in (OUT, IN):
            for site in np.flatnonzero((decisions == OPEN) & (np.abs(shares - decision) > 0.4)):
                if not self._incumbent.search.expired:
                    bounds[site, decision] = self._dual.probe(trial, decisions, int(site), decision)
        return bounds

    def _round(self, shares: Floats) -> None:
        if self._incumbent.finished:
            return
        chosen = self._incumbent.limits.decisions == IN
        chosen[np.argsort(-shares, kind="stable")[: round(float(shares.sum()))]] = True
        self._local.move_to(chosen)
        self._local.descend()
        self._offer()

    def _polish(self, temperature: float) -> None:
        incumbent, local = self._incumbent, self._local
        if not incumbent.finished:
            local.move_to(incumbent.chosen)
            local.anneal(3 * len(local.chosen), 0.05 * incumbent.search.time_limit, temperature)
            self._offer()

    def _offer(self) -> None:
        """The local search may undervalue a design a little, so near misses are scored too."""
        if self._local.profit > self._incumbent.profit - 1e-4 * abs(self._incumbent.profit):
            self._incumbent.offer(self._local.chosen)
