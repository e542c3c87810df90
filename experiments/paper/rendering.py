"""The pages in templates/."""

from collections.abc import Mapping
from pathlib import Path

from nsls.experiments.pages.templating import templates


def rendered(page: str, context: Mapping[str, object]) -> bytes:
    folder = Path(__file__).parent / "templates"
    return templates(folder).get_template(f"{page}.jinja").render(context).encode()
