"""HTML: the templates that all pages share, the links between studies, and a study's own page."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from nsls import configs
from nsls.experiments.config.study import Study
from nsls.experiments.tables.table import Table, address, markdown_text, to_markdown

_SENTENCE = 24  # A text with more letters is no number and no short name.
_BAR = re.compile(rb'<nav class="pages">.*?</nav>')


@cache
def templates(*folders: Path) -> jinja2.Environment:
    """Those in `folders`, and the templates, macros and style sheet that all pages share."""
    found = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*folders, Path(__file__).parent / "templates"]),
        autoescape=jinja2.select_autoescape(["html.jinja"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    found.filters.update(text=markdown_text, table=to_markdown, url=quote, address=_in_html)
    found.filters.update(cell_pieces=_cell_pieces, sentence_columns=_sentence_columns)
    return found


def _in_html(link: str, base: str = "") -> str:
    """A Markdown page that a cell links to has a twin in HTML."""
    return address(re.sub(r"\.md(?=#|$)", ".html", link), base)


def _cell_pieces(text: str) -> list[str]:
    """A cell may break before a spread or a remark: `0.12 (0.01) +` is `0.12` and `(0.01) +`."""
    return re.split(r" (?=[(±])", text, maxsplit=1)


def _sentence_columns(table: Table) -> set[int]:
    """The columns that hold running text, which is set from the left."""
    rows = (row for block in table.blocks for row in block)
    return {
        i
        for row in rows
        for i, entry in enumerate(row)
        if not entry.verdict and max(map(len, _cell_pieces(entry.text))) > _SENTENCE
    }


def first_bar(name: str, bundled: bool) -> Markup:
    """As `nsls run` writes it: for `make all`'s folder, or empty until `nsls report` fills it."""
    names = configs.groups()["all"] if bundled else []
    return _bar(name, {other: configs.title_of(other) for other in names})


def relinked(page: bytes, name: str, titles: Mapping[str, str]) -> bytes:
    """The page, with links to the studies that its folder really has."""
    return _BAR.sub(lambda _: _bar(name, titles).encode(), page)


def _bar(name: str, titles: Mapping[str, str]) -> Markup:
    """Links to the report, and to the studies before and after `name`, if it is among `titles`."""
    links, names = [], list(titles)
    if name in titles:
        links.append(Markup('<a href="../index.html">The report</a>'))
        for step, relation, word in ((-1, "prev", "Before"), (1, "next", "Next")):
            at = names.index(name) + step
            if 0 <= at < len(names):
                text = f"{word}: {titles[names[at]].partition(':')[0]}"
                link = Markup('<a href="../{}/index.html" rel="{}">{}</a>')
                links.append(link.format(quote(names[at]), relation, " ".join(text.split())))
    return Markup('<nav class="pages">{}</nav>').format(Markup(" ").join(links))


@dataclass(frozen=True)
class _Section:
    """A table, a figure, or with neither a link to the page that has the table."""

    name: str
    heading: str
    files: list[str]
    table: Table | None = None
    caption: str = ""


def study_pages(
    study: Study,
    tables: Mapping[str, Table],
    figures: Mapping[str, tuple[str, str]],
    method: str,
    files: Sequence[str],
) -> dict[str, bytes]:
    """`figures` are titles and captions. A table that is not repeatable gets a page of its own."""

    def section(name: str, title: str, table: Table | None = None, caption: str = "") -> _Section:
        heading = title.removeprefix(f"{study.title}: ")
        if heading == f"{study.title}, as run":
            heading = "As run"
        elif heading == study.title:
            heading = "Table" if table else "Figure"
        elif heading != title:
            heading = heading[:1].upper() + heading[1:]
        own = [file for file in files if file.rpartition(".")[0] == name]
        return _Section(name, heading, own, table, caption)

    def render(sections: list[_Section], method: str = "") -> bytes:
        others = [file for file in files if not any(file in s.files for s in sections)]
        page = templates().get_template("study.html.jinja")
        shared = {"title": study.title, "altered": study.altered, "other_files": others}
        bar = first_bar(study.name, study.bundled)
        return page.render(shared, sections=sections, method=method, bar=bar).encode()

    pages, sections = {}, []
    said = set[str]()  # A note stands only under the first table of a page that has it.
    for name, table in tables.items():
        part = section(name, table.title, table)
        if name in study.kinds and not study.kinds[name].repeatable:
            pages[f"{name}.html"] = render([part])
            sections.append(replace(part, table=None))
        else:
            notes = [note for note in table.notes if note not in said]
            said.update(notes)
            sections.append(replace(part, table=replace(table, notes=notes)))
    sections += [section(name, title, caption=text) for name, (title, text) in figures.items()]
    return pages | {"index.html": render(sections, method)}
