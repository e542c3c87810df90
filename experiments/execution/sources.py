"""Digests of our own source, by which a study tells that the code behind a stored run has changed.

They take whole folders. An algorithm imports only from its own and from those that are named here.
"""

import hashlib
from functools import cache
from pathlib import Path

import nsls
from nsls.experiments.config.study import AlgorithmRecipe, ProblemRecipe, algorithm_class

BELOW_ALGORITHMS = ("engine", "selection", "compiled", "base", "result.py")
OF_PROBLEMS = ("problems", "compiled")


def source_digest(algorithm: AlgorithmRecipe, problem: ProblemRecipe) -> str:
    """Of whichever of the two is built in or builds on ours, and "" if neither does."""
    parts: tuple[str, ...] = OF_PROBLEMS if problem.builtin else ()
    if algorithm.has_our_steps:
        parts += (algorithm_class(algorithm.kind).__module__.split(".")[1], *BELOW_ALGORITHMS)
    return _digest(parts) if parts else ""


@cache  # A process goes on with the code that it has loaded, whatever is edited later.
def _digest(parts: tuple[str, ...]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        place = next(Path(root, part) for root in nsls.__path__ if Path(root, part).exists())
        files = [place] if place.is_file() else place.rglob("*.py")
        for file in sorted(files, key=lambda file: file.parts):
            if file.stem.isidentifier():  # An editor's backup is no module.
                text = file.read_bytes().replace(b"\r\n", b"\n")  # Any system gets the same digest.
                digest.update(hashlib.sha256(text).digest())
    return digest.hexdigest()[:16]
