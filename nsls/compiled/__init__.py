"""Compiled code: its decorators, its cache, and the pieces that rest on private parts.

Each such piece of numba, NumPy or CPython says at its top what it gains. It proves itself against
the public way before it is used.
"""

import warnings
from collections.abc import Callable
from functools import cache, wraps

Check = Callable[[], bool]


def checked_once(piece: str, otherwise: str) -> Callable[[Check], Check]:
    """Turn a check of a piece against the public way into one that runs once per process.

    If it returns False or raises, it warns and gives False from then on, and the caller takes the
    public way. So import the private parts inside the check, or in a module that it imports.

    Parameters
    ----------
    piece : str
        What is checked, as in "its cache of compiled kernels".
    otherwise : str
        What the public way costs, as in "Each process compiles for itself".

    Returns
    -------
    callable
        A decorator. The check that it returns has `cache_clear`, for tests.

    Examples
    --------
    >>> @checked_once("its quick sum", "Sums take longer")
    ... def quick_sum_works():
    ...     return sum([1, 2]) == 3
    >>> quick_sum_works()
    True
    """

    def decorate(check: Check) -> Check:
        @cache
        @wraps(check)
        def works() -> bool:
            try:
                if check():
                    return True
                reason = "it does not give what the public way gives"
            except Exception as error:
                reason = f"{type(error).__name__}: {error!s:.200}"
            warnings.warn(
                f"nsls cannot use {piece} with these versions of Python, NumPy and numba "
                f"({reason}). {otherwise}. The results are the same.",
                RuntimeWarning,
                stacklevel=2,
            )
            return False

        return works

    return decorate
