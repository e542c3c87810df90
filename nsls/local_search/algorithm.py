"""NSLS (Chen, Zeng, Lin and Zhang), with its four variants as settings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from nsls.base.arrays import Floats, Indices, as_floats
from nsls.base.checks import InputError, check_choice, check_number, check_whole
from nsls.compiled.draws import Draws
from nsls.engine.algorithm import Algorithm, is_users
from nsls.engine.population import REPAIRS, Population, merge
from nsls.engine.search import Search
from nsls.local_search.sweep import Moves, local_search
from nsls.selection.survival import METHODS, thin


@dataclass(frozen=True, kw_only=True)
class NSLS(Algorithm):
    """Nondominated sorting and local search, as Chen, Zeng, Lin and Zhang describe it.

    In a generation, each member x tries the neighbours x_k + c (u_k - v_k) and x_k - c (u_k - v_k)
    in each variable k, where u and v are random members and c is drawn from N(mu, sigma^2). That
    costs 2 n N evaluations for n variables. The best N of the old and the new members go on.
    `nsls.local_search.reference` has it all in plain Python. For a variant of your own, subclass
    it and override `factors` or `thin`.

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

    def factors(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """The paper's c for one generation. A variant may override it.

        Parameters
        ----------
        rng : Generator
            The run's random numbers.
        shape : (N, n)

        Returns
        -------
        ndarray of that shape
            One factor for each member and variable.

        Examples
        --------
        >>> class Cauchy(nsls.NSLS):
        ...     def factors(self, rng, shape):
        ...         return self.mu + self.sigma * rng.standard_cauchy(shape)
        """
        # Not `normal`, which on some processors multiplies and adds in one rounding.
        return self.mu + self.sigma * rng.standard_normal(shape)

    def thin(self, F: Floats, count: int, rng: np.random.Generator) -> Indices:
        """Choose from the front that does not fit, by `selection`. A variant may override it.

        Parameters
        ----------
        F : ndarray
            The front's objectives, all minimised. Those of a failed evaluation are infinite.
        count : int
            How many go on, which is at least one and not all.
        rng : Generator
            The run's random numbers.

        Returns
        -------
        ndarray of int
            The positions of `count` different rows.

        Examples
        --------
        >>> class AtRandom(nsls.NSLS):
        ...     def thin(self, F, count, rng):
        ...         return rng.choice(len(F), count, replace=False)
        """
        return thin(F, count, self.selection)

    def evolve(self, search: Search) -> Iterator[Population]:
        X = search.first_points(self.population)
        Y = search.evaluate(X)
        rng = Draws(search.rng.bit_generator)
        c = np.empty(X.shape)
        draws = np.empty((3 if self.repair == "clip" else 4, *X.shape))  # Clipping needs no draw.
        moves = Moves(c, draws, search.bounds, REPAIRS.index(self.repair))
        sweep = local_search(search, moves, self.neighbours, self.donors == "old")
        factors = partial(_checked_factors, self) if is_users(self.factors) else self.factors
        thinning = partial(_checked_thin, self) if is_users(self.thin) else self.thin
        while True:
            yield X, Y
            c[:] = factors(rng, X.shape)
            rng.fill_uniform(draws)
            new = sweep(X, Y)
            X, Y = merge((X, Y), new, self.population, lambda F, K: thinning(F, K, rng))


def _checked_factors(variant: NSLS, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    name = f"{type(variant).__name__}.factors"
    c = as_floats(f"What {name} returns", variant.factors(rng, shape))
    if c.shape != shape:
        raise InputError(
            f"{name} must return one number for each member and variable, in the shape {shape}, "
            f"but its shape is {c.shape}."
        )
    if not np.isfinite(c).all():
        raise InputError(f"{name} returned {c[~np.isfinite(c)][0]}. Each factor must be finite.")
    return c


def _checked_thin(variant: NSLS, F: Floats, count: int, rng: np.random.Generator) -> Indices:
    returned = variant.thin(F, count, rng)
    rows = np.asarray(returned)
    if rows.ndim != 1 or (len(rows) and rows.dtype.kind not in "iu"):
        fault = " ".join(f"{returned!r:.60}".split())
    elif len(rows) != count:
        fault = f"too {'few' if len(rows) < count else 'many'}: {len(rows)}"
    elif len(outside := rows[(rows < 0) | (rows >= len(F))]):
        fault = f"position {outside[0]}"
    elif (times := np.bincount(rows.astype(np.int64))).max() > 1:
        fault = f"a repeated row: {times.argmax()}"
    else:
        return rows
    raise InputError(
        f"{type(variant).__name__}.thin must return the positions of {count} different rows of F, "
        f"from 0 to {len(F) - 1}. It returned {fault}."
    )
