"""The labels of a study: each is distinct, and can be named in any usual spelling."""

from collections.abc import Collection, Sequence

from nsls.base.checks import suggestion
from nsls.experiments import names
from nsls.experiments.config.document import Place
from nsls.problems.catalogue import official_name


def check_distinct(labelled: Sequence[tuple[str, Place]], remedy: str) -> None:
    seen = set()
    for label, place in labelled:
        if label in seen:
            raise place.error(f"{label!r} is repeated. {remedy}")
        seen.add(label)


def find_label(text: str, labels: Sequence[str], place: Place) -> str:
    found = text if text in labels else names.official(text, labels)
    if found is None and text.upper().startswith("LZ"):
        with place.blamed():
            found = names.official(official_name(text), labels)
    if found is None:
        raise place.error(f"{text!r} is not in this study. {suggestion(text, labels)}")
    return found


def choice(text: str, valid: Collection[str], key: str, place: Place) -> str:
    """The one of `valid` that the value of a key spells."""
    if found := names.official(text, valid):
        return found
    raise (place / key).error(f"{key}: {text!r:.100} is unknown. {suggestion(text, valid)}")
