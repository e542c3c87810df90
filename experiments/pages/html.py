"""How a table fits a page: where its cells may break, and where it must be split."""

import math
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
from nsls.experiments.tables.table import Entry, Table, address, markdown_text, to_markdown

# MERGED fitting.py: How a table fits a page: where its cells may break, and where it must be split.

# In pixels, for the style sheet's font in its widest common form.
DESKTOP, PHONE, LETTER, THIN_LETTER, PADDING = 1216, 358, 9.0, 5.0, 15
GROUPED = 0.88  # A table with groups of columns is set smaller.
LONGEST_UNBROKEN = 24  # Letters. A longer text wraps as prose does.


def lines_of(text: str) -> list[str]:
    """A cell may break before a spread or a remark, as in `0.12 | (0.01) +`, and nowhere else."""
    return re.split(r" (?=[(±])", text, maxsplit=1)


def _pixels(text: str) -> float:
    return sum(THIN_LETTER if c in " .,()-/iljftrI" else LETTER for c in text[:LONGEST_UNBROKEN])


def _least(entry: Entry) -> float:
    if entry.verdict:  # The number, the badge and each word of the cause may have a line each.
        return max(_pixels(f"= {entry.verdict}"), *map(_pixels, entry.text.split()))
    return max(map(_pixels, lines_of(entry.text))) * (1.1 if entry.bold else 1)


def _heading(name: str) -> float:
    return 1.1 * max(map(_pixels, name.split()), default=0)


def _widths(table: Table) -> list[float]:
    rows = [row for block in table.blocks for row in block]
    scale = GROUPED if table.groups else 1
    return [
        scale * (PADDING + max([_heading(name), *(_least(row[i]) for row in rows)]))
        for i, name in enumerate(table.header)
    ]


def wordy_columns(table: Table) -> set[int]:
    """Those with a text so long that it wraps, and so is set from the left."""
    cells = (cell for block in table.blocks for row in block for cell in enumerate(row))
    return {
        i
        for i, entry in cells
        if not entry.verdict and max(map(len, lines_of(entry.text))) > LONGEST_UNBROKEN
    }


def fits_a_phone(table: Table) -> bool:
    """If not, a phone shows each row as a card."""
    return sum(_widths(table)) <= PHONE


def parts_of(table: Table) -> list[Table]:
    """The table, or as few even parts as fit a desktop. Each has the columns of names."""
    widths, end = _widths(table), len(table.header)
    starts = list(table.groups or range(table.labels, end))
    room = DESKTOP - sum(widths[: table.labels])
    if sum(widths) <= DESKTOP or not starts:
        return [table]
    for number in range(2, len(starts) + 2):
        cuts = [*starts[:: math.ceil(len(starts) / number)], end]
        spans = list(map(range, cuts, cuts[1:]))
        if all(sum(widths[i] for i in span) <= room for span in spans):
            break
    return [_columns(table, [*range(table.labels), *span]) for span in spans]


def _columns(table: Table, kept: list[int]) -> Table:
    return replace(
        table,
        header=[table.header[i] for i in kept],
        blocks=[[[row[i] for i in kept] for row in block] for block in table.blocks],
        groups=[at for at, i in enumerate(kept) if i in table.groups],
    )


# MERGED templating.py: The templates, macros and style sheet that pages share.


def _in_html(link: str, base: str = "") -> str:
    """A Markdown page that a cell links to has a twin in HTML."""
    return address(re.sub(r"\.md(?=#|$)", ".html", link), base)


@cache
def templates(*folders: Path) -> jinja2.Environment:
    """Those in `folders`, and the shared ones."""
    found = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*folders, Path(__file__).parent / "templates"]),
        autoescape=jinja2.select_autoescape(["html.jinja"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    found.filters.update(text=markdown_text, table=to_markdown, url=quote, address=_in_html)
    found.filters.update(lines_of=lines_of, parts_of=parts_of)
    found.filters.update(wordy_columns=wordy_columns)
    found.tests["fits_a_phone"] = fits_a_phone
    found.globals["longest_unbroken"] = LONGEST_UNBROKEN
    return found


# MERGED navigation.py: The links from a study's pages back to the report, and to the studies before and after it.

_BAR = re.compile(rb'<nav class="pages">.*?</nav>')
_LINK = Markup('<a href="../{}index.html"{}>{}</a>')


def bar(name: str, titles: Mapping[str, str]) -> Markup:
    """For the study `name` among `titles`, which are in order. It is empty for any other."""
    links, names = [], list(titles)
    if name in titles:
        links.append(_LINK.format("", "", "The report"))
        for step, relation, word in ((-1, "prev", "Before"), (1, "next", "Next")):
            if 0 <= (at := names.index(name) + step) < len(names):
                text = f"{word}: {titles[names[at]].partition(':')[0]}"
                rel = Markup(' rel="{}"').format(relation)
                links.append(_LINK.format(f"{quote(names[at])}/", rel, " ".join(text.split())))
    return Markup('<nav class="pages">{}</nav>').format(Markup(" ").join(links))


def first_bar(name: str, bundled: bool) -> Markup:
    """As `nsls run` writes it: for `make all`'s folder, or empty until `nsls report` fills it."""
    names = configs.groups()["all"] if bundled else []
    return bar(name, {other: configs.title_of(other) for other in names})


def relinked(page: bytes, name: str, titles: Mapping[str, str]) -> bytes:
    """The page, with links to the studies that its folder really has."""
    return _BAR.sub(lambda _: bar(name, titles).encode(), page)


# MERGED study_page.py: A study's own index.html.


@dataclass(frozen=True)
class Section:
    """A table, a figure, or with neither a link to the page that has the table."""

    name: str
    heading: str
    files: list[str]
    table: Table | None = None
    caption: str = ""


def _without_repeats(sections: Sequence[Section]) -> list[Section]:
    """A note stands only under the first table that has it."""
    said, kept = set[str](), []
    for section in sections:
        if table := section.table:
            notes = [note for note in table.notes if note not in said]
            said.update(notes)
            section = replace(section, table=replace(table, notes=notes))
        kept.append(section)
    return kept


def study_pages(
    study: Study,
    tables: Mapping[str, Table],
    figures: Mapping[str, tuple[str, str]],
    method: str,
    files: Sequence[str],
) -> dict[str, bytes]:
    """`figures` are titles and captions. A table that is not repeatable gets a page of its own."""

    def section(name: str, title: str, table: Table | None = None, caption: str = "") -> Section:
        heading = title.removeprefix(f"{study.title}: ")
        if heading == f"{study.title}, as run":
            heading = "As run"
        elif heading == study.title:
            heading = "Table" if table else "Figure"
        elif heading != title:
            heading = heading[:1].upper() + heading[1:]
        own = [file for file in files if file.rpartition(".")[0] == name]
        return Section(name, heading, own, table, caption)

    def render(sections: list[Section], method: str = "") -> bytes:
        others = [file for file in files if not any(file in s.files for s in sections)]
        page = templates().get_template("study.html.jinja")
        shared = {"title": study.title, "altered": study.altered, "other_files": others}
        bar = first_bar(study.name, study.bundled)
        return page.render(
            shared, sections=_without_repeats(sections), method=method, bar=bar
        ).encode()

    pages, sections = {}, []
    for name, table in tables.items():
        part = section(name, table.title, table)
        if name in study.kinds and not study.kinds[name].repeatable:
            pages[f"{name}.html"], part = render([part]), replace(part, table=None)
        sections.append(part)
    sections += [section(name, title, caption=text) for name, (title, text) in figures.items()]
    return pages | {"index.html": render(sections, method)}
