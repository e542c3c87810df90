"""NSLS (Chen, Zeng, Lin and Zhang), with its four variants as settings."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nsls.base.checks import check_choice, check_number, check_whole
from nsls.compiled.draws import Draws
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import REPAIRS, Population, merge
from nsls.engine.search import Search
from nsls.local_search.sweep import Moves, local_search
from nsls.selection.survival import METHODS


@dataclass(frozen=True, kw_only=True)
class NSLS(Algorithm):
    """Nondominated sorting and local search, as Chen, Zeng, Lin and Zhang describe it.

    In a generation, each member x tries the neighbours x_k + c (u_k - v_k) and x_k - c (u_k - v_k)
    in each variable k, where u and v are random members and c is drawn from N(mu, sigma^2). That
    costs 2 n N evaluations for n variables. The best N of the old and the new members go on.
    `nsls.local_search.reference` has it all in plain Python.

    Parameters
    ----------
    population : int, default 100
        The paper's N.
    mu : float, default 0.5
        The paper's mu, the mean of c.
    sigma : float, default 0.1
        The paper's sigma, the standard deviation of c. NSLS-WN is ``mu=1, sigma=0``.
    neighbours : {2, 1}, default 2
        Both w+ and w-, or w+ alone, which is NSLS-S.
    selection : {"farthest", "crowding", "vicinity", "authors-crowding"}, default "farthest"
        How the front that does not fit is thinned: by the paper's farthest-candidate method, by
        crowding distance (NSLS-C), by the distances to the nearest neighbours (NSLS-V), or by
        crowding distance as the authors' C++ has it.
    donors : {"current", "old"}, default "current"
        Where u and v come from: the population as it is being updated, as the pseudocode says, or
        the old one, as the text does. With "old", each variable's neighbours are one batch.
    repair : {"clip", "redraw", "random"}, default "clip"
        A value beyond a bound becomes the bound, a random value between it and x_k, or one
        anywhere in the range. The paper does not say.

    Examples
    --------
    >>> import nsls
    >>> zdt1 = nsls.problems.get("ZDT1")
    >>> result = nsls.minimize(zdt1, nsls.NSLS(population=20), generations=50, seed=1)
    >>> result.F.shape, result.evaluations
    ((20, 2), 60020)
    >>> nsls_c = nsls.NSLS(selection="crowding")
    """

    few_generations: ClassVar[int] = 10

    mu: float = 0.5
    sigma: float = 0.1
    neighbours: int = 2
    selection: str = "farthest"
    donors: str = "current"
    repair: str = "clip"

    def _check(self) -> None:
        check_number("mu", self.mu, -1000, 1000)
        check_number("sigma", self.sigma, 0, 1000)
        check_whole("neighbours", self.neighbours, 1, 2)
        check_choice("selection", self.selection, METHODS)
        check_choice("donors", self.donors, ("current", "old"))
        check_choice("repair", self.repair, REPAIRS)

    def generation_cost(self, variables: int) -> int:
        return self.neighbours * variables * self.population

    def evaluates_batches(self) -> bool:
        return True

    def evolve(self, search: Search) -> Iterator[Population]:
        X = search.first_points(self.population)
        Y = search.evaluate(X)
        source = Draws(search.rng)
        c = np.empty(X.shape)
        draws = np.empty((3 if self.repair == "clip" else 4, *X.shape))  # Clipping needs no draw.
        moves = Moves(c, draws, search.bounds, REPAIRS.index(self.repair))
        sweep = local_search(search, moves, self.neighbours, self.donors == "old")
        while True:
            yield X, Y
            source.normal(self.mu, self.sigma, c)
            source.uniform(draws)
            X, Y = merge((X, Y), sweep(X, Y), self.population, self.selection)
