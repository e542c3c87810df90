"""All that knows the NSLS paper, and what its pages share. Only the command line imports it."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from nsls.experiments.pages.html import templates


def render(page: str, context: Mapping[str, object]) -> bytes:
    """A page from its template in templates/."""
    folder = Path(__file__).parent / "templates"
    return templates(folder).get_template(f"{page}.jinja").render(context).encode()


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    """The distinct names, as in "a, b and c"."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) < 2:
        return "".join(distinct)
    return f"{', '.join(distinct[:-1])} {conjunction} {distinct[-1]}"
