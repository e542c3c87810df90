"""What a column's name says of it."""

import re
from functools import lru_cache

_ID = r"(id|idx|no|nr|num|number|index|name)?"
_RUN = r"run|(random|rng)?seed|randomstate|rep|repl|replica(te|tion)?|repeat|repetition|set|trial"
# Matched against the plain name, in this order.
_ROLES = {
    "f": r"f\d{1,3}",
    "objective": r"(obj|objective|objectives|y|fitness)\d{1,3}",
    "variable": r"(x|var|variable|dv|decision|param|parameter)\d{1,6}|params.+",
    "index": r"index|id|unnamed\d+",
    "run": rf"({_RUN}){_ID}",
    "group": rf"(alg|algo|algorithm|method|optimi[sz]er|solver|prob|problem|instance){_ID}",
    "time": r"gen|generations?|iter|iterations?|nfe|evals?|evaluations?",
    "violation": r"cv|(overall|total)?(constr|constraint)?violation",
    "feasible": r"(is)?feasible",
    "constraint": r"(g|con|constr|constraint)\d{1,4}",
    "note": r"rank|crowding(distance)?",
}


def plain(name: str) -> str:
    """In lower case, without punctuation or a unit in brackets."""
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\S) ?[(\[][^\d].*[)\]]$", "", name)).lower()


@lru_cache(maxsize=4096)
def role(name: str) -> str | None:
    if name in ("", "#"):
        return "index"
    if name.startswith("values_"):
        return "objective"
    bare = plain(name)
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, bare, re.A)), None)


def in_order(names: list[str], columns: list[int]) -> list[int]:
    """By the number that ends each name, if all have one."""
    ends = {i: re.search(r"\d{1,9}$", plain(names[i])) for i in columns}
    number = {i: int(end[0]) for i, end in ends.items() if end}
    return sorted(columns, key=number.__getitem__) if len(number) == len(columns) else columns
