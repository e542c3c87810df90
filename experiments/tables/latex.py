"""Tables as LaTeX that compiles alone, and also inside a document that loads booktabs.

A table is never scaled to fit: long text is wrapped, and the table is split. Lengths are in points.
"""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import pairwise

from nsls.experiments.tables.table import Entry, Table

# A little under what the standard article gives: a column of two, the text of a one-column page,
# and the text of a two-column page.
_COLUMN, _NARROW, _WIDE = 226, 342, 465
_HEIGHT = 530  # Of the text on a page of the standard article, with a little to spare.
_LINE, _RULE, _GUTTER = 10, 6, 8
_NAME_WIDTH = 72  # A heading may widen its column up to this.

_START = r"""% Compile this file alone, or \input it after \usepackage{booktabs}.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\nslsfinish{}%
\else
  \documentclass{article}
  \usepackage[margin=15mm]{geometry}
  \usepackage{booktabs}
  \def\nslsfinish{\end{document}}
  \begin{document}
\fi
% The text is 8 pt, and exponents are kept above 7 pt.
\font\nslsdigits=cmr7 at 7.2pt \font\nslssigns=cmsy7 at 7.2pt
\providecommand{\nslstable}{%
  \linespread{1}\fontsize{8}{10}\selectfont\frenchspacing\setlength{\tabcolsep}{4pt}%
  \ifdefined\setmathfont\else\everymath{\scriptfont0=\nslsdigits\scriptfont2=\nslssigns}\fi}%"""

_SPECIAL = {letter: f"\\{letter}" for letter in "&%#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "$": r"{\char36}",  # The usual commands for these two may bring in a bitmap font.
    "`": r"\`{}",
    '"': r'\texttt{"}',
    "[": "{[}",  # After \\, these two would be read as its options.
    "*": "{*}",
    "-": "{-}",
    "±": r"$\pm$",
    "−": "$-$",
    "–": "--",
    "≈": r"$\approx$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "×": r"$\times$",
}
_GREEK = {
    unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}"): f"$\\{name}$"
    for name in "alpha beta gamma delta epsilon eta theta lambda mu pi rho sigma tau omega".split()  # noqa: SIM905
}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"

_POWER = r"(?<![\w=.])(?P<digits>-?\d+(?:\.\d+)?)e(?P<power>[-+]\d\d+)(?!\w)"
_NUMBERS = re.compile(rf"{_POWER}|(?<![^\s(])(?P<sign>-(?=\d|inf\b)|\+$)|\binf\b")
_LONG_WORD = 120  # A wider word may be broken.

# Upper bounds in points, for Computer Modern at 8 pt, which is wider than most fonts.
_LETTER_WIDTHS = {
    letter: points
    for letters, points in (
        (" .,:;!'ijlf-", 2.85),
        ("()[]|Irst", 3.4),
        ("0123456789/*?aceogz", 4.25),
        ("bdhknpquvxyJS", 4.75),
        ("ABCDEFGHKLNOPQRTUVXYZw+=<>_±−≈×", 6.7),
        ("MW", 8.8),
    )
    for letter in letters
}
_OTHER_WIDTH, _CODE_POINT_WIDTH, _BOLD = 7.2, 52.0, 1.17


@dataclass(frozen=True)
class Cell:
    lines: list[str]
    bold: bool = False


Block = list[list[Cell]]


@dataclass(frozen=True)
class Part:
    """One float. One that holds only notes has no header."""

    header: list[Cell]
    blocks: list[Block]
    width: float
    notes: str = ""


def to_latex(table: Table, label: str = "") -> str:
    """`label` is for \\ref."""
    narrow, wide = split(table, _NARROW), split(table, _WIDE)
    lines = _floats(table, narrow, label)
    if len(wide) < len(narrow):
        lines = [
            rf"\ifdim\textwidth<{_WIDE}pt % The table for narrow pages.",
            *lines,
            r"\else % The same table for wide pages.",
            *_floats(table, wide, label),
            r"\fi",
        ]
    if len(narrow) > 2:  # LaTeX holds back only so many floats, and each takes two dead cycles.
        lines = [
            rf"\ifdefined\extrafloats\extrafloats{{{len(narrow)}}}\fi",
            rf"\global\advance\maxdeadcycles {2 * len(narrow)}\relax",
            *lines,
        ]
    return "\n".join([_START, *lines, r"\nslsfinish", ""])


def _floats(table: Table, parts: list[Part], label: str) -> list[str]:
    kind = "table" if all(part.width <= _COLUMN for part in parts) else "table*"
    title, number, lines = table.title, [], []
    if numbered := re.fullmatch(r"Table ([IVX]+): (.+)", title):  # Keep the paper's number.
        number = [rf"\renewcommand{{\thetable}}{{{numbered[1]}}}"]
        title = numbered[2]
    caption = _paragraph(title)
    for i, part in enumerate(parts):
        lines += [rf"\begin{{{kind}}}[!htbp]", r"\centering", *number]
        if i:
            lines += [r"\addtocounter{table}{-1}", rf"\caption[]{{{caption} (continued)}}"]
        else:
            lines += [rf"\caption{{{caption}}}"]
            if label:
                lines += [rf"\label{{tab:{re.sub(r'[^A-Za-z0-9-]+', '-', label)}}}"]
        lines += [r"\smallskip\nslstable", *_tabular(part, table.labels)]
        if part.notes:
            lines += [rf"\par\smallskip{{\raggedright {_paragraph(part.notes, numbers=True)}\par}}"]
        lines += [rf"\end{{{kind}}}"]
    return lines


def _tabular(part: Part, labels: int) -> list[str]:
    if not part.header:
        return []
    columns = "l" * labels + "r" * (len(part.header) - labels)

    def row(cells: list[Cell], body: bool) -> str:
        texts = (_latex_cell(cell, side, body) for cell, side in zip(cells, columns, strict=True))
        return " & ".join(texts) + r" \\"

    lines = [rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}", r"\toprule", row(part.header, False)]
    for block in part.blocks:
        lines += [r"\midrule", *(row(cells, True) for cells in block)]
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _latex_cell(cell: Cell, side: str, body: bool) -> str:
    texts = list(map(with_numbers if body and side == "r" else _latex_text, cell.lines))
    if cell.bold:
        texts = [(r"\boldmath" if "^{" in t else "") + rf"\textbf{{{t}}}" for t in texts]
    if len(texts) == 1:
        return texts[0]
    stacked = r"\\ ".join(texts)
    return rf"\begin{{tabular}}[{'t' if body else 'b'}]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


# Splitting a table into parts that fit a page.


def split(table: Table, room: float) -> list[Part]:
    """Parts no wider than `room`. Parts that fit a column will be set in one."""
    widths = _column_widths(table, room)
    groups = _whole_groups(widths, table, room) or _column_groups(widths, table.labels, room)
    spans = [_span(widths, group) for group in groups]
    header = [Cell(wrapped(name, w)) for name, w in zip(table.header, widths, strict=True)]
    blocks = [
        [list(map(_fitted_cell, row, widths)) for row in block] for block in table.blocks if block
    ]

    measure = _COLUMN if max(spans) <= _COLUMN else room
    caption = 25 + 15 * len(wrapped(f"Table 10: {table.title} (continued)", measure / 1.45))
    notes = wrapped(" ".join(table.notes), measure)
    height = _HEIGHT - caption - _height([header]) - 2 * _RULE
    notes_below = _LINE * len(notes) <= _HEIGHT / 3  # Longer ones get floats of their own.
    if notes_below:
        height -= _LINE * len(notes)
    parts = [
        Part([header[i] for i in group], [[[r[i] for i in group] for r in b] for b in page], span)
        for page in _pages(blocks, table.labels, height)
        for group, span in zip(groups, spans, strict=True)
    ]
    if notes_below:
        return [*parts[:-1], replace(parts[-1], notes=" ".join(table.notes))]
    step = max(1, int((_HEIGHT - caption) / _LINE))
    pages = (" ".join(notes[start : start + step]) for start in range(0, len(notes), step))
    return parts + [Part([], [], 0, page) for page in pages]


def _fitted_cell(entry: Entry, room: float) -> Cell:
    return Cell(wrapped(entry.text, room, entry.bold), entry.bold)


def _column_widths(table: Table, room: float) -> list[float]:
    rows = [row for block in table.blocks for row in block]
    widths = [
        max(
            min(width(name), _NAME_WIDTH),
            max((width(row[i].text, row[i].bold) for row in rows), default=0),
        )
        for i, name in enumerate(table.header)
    ]
    names, numbers = widths[: table.labels], widths[table.labels :]
    # The names stand in every part. They take what the numbers leave, and at least 2/5 of it.
    share = max(0.4 * room, room - sum(w + _GUTTER for w in numbers) + _GUTTER)
    share -= _GUTTER * len(names)
    narrowest_first = sorted(range(len(names)), key=lambda i: names[i])
    for done, i in enumerate(narrowest_first):
        names[i] = min(names[i], max(share / (len(names) - done), 0.12 * room))
        share -= names[i]
    return names + [min(w, room - sum(names) - _GUTTER * len(names)) for w in numbers]


def _whole_groups(widths: list[float], table: Table, room: float) -> list[list[int]]:
    """Parts that keep each of the table's own groups together. Empty if one is too wide."""
    parts: list[list[int]] = []
    for start, end in pairwise([*table.groups, len(widths)]):
        if parts and _span(widths, [*parts[-1], *range(start, end)]) <= room:
            parts[-1] += range(start, end)
        else:
            parts.append([*range(table.labels), *range(start, end)])
    return parts if all(_span(widths, part) <= room for part in parts) else []


def _column_groups(widths: list[float], labels: int, room: float) -> list[list[int]]:
    """The fewest groups that fit, as even as can be. Each starts with the columns of names."""

    def packed(most: int) -> list[list[int]]:
        groups = [list(range(labels))]
        for i in range(labels, len(widths)):
            held = len(groups[-1]) - labels
            used = sum(widths[k] + _GUTTER for k in groups[-1])
            if held and (held == most or used + widths[i] > room):
                groups.append(list(range(labels)))
            groups[-1].append(i)
        return groups

    fewest = packed(len(widths))
    even = packed(math.ceil((len(widths) - labels) / len(fewest)))
    return even if len(even) == len(fewest) else fewest


def _span(widths: list[float], columns: list[int]) -> float:
    return sum(widths[i] + _GUTTER for i in columns) - _GUTTER


def _height(block: Block) -> float:
    return _RULE + _LINE * sum(max(len(cell.lines) for cell in row) for row in block)


def _pages(blocks: list[Block], labels: int, room: float) -> list[list[Block]]:
    """A block is split only if no page holds it, and a row of totals stays with its block."""
    pages: list[list[Block]] = [[]]
    above: list[Cell] = []  # The names that are in force, since a blank repeats the one above.
    used = 0.0
    for block, following in zip(blocks, [*blocks[1:], []], strict=False):
        totals = _height(following) if len(following) == 1 and len(block) > 1 else 0
        for i, row in enumerate(block):
            blanks = next((k for k in range(labels) if row[k].lines != [""]), labels)
            above = [*above[:blanks], *row[len(above[:blanks]) : labels]]
            needed = _height([row])
            if i == 0 and _height(block) + totals <= room:
                needed = _height(block) + totals
            elif i == len(block) - 1:
                needed += totals
            if pages[-1] and used + needed > room:
                pages.append([])
                row = above + row[labels:]  # A new page repeats the names.
                used = 0
            if i == 0 or not pages[-1]:
                pages[-1].append([])
                used += _RULE
            pages[-1][-1].append(row)
            used += _height([row]) - _RULE
    return pages


# Text and numbers as LaTeX, and how wide they are when set.


def _latex_text(text: str) -> str:
    escaped = "".join(map(_latex_letter, text))
    return escaped if "--" in text else escaped.replace("{-}", "-")  # Two would become a dash.


def _latex_letter(letter: str) -> str:
    if command := _SPECIAL.get(letter) or _GREEK.get(letter):
        return command
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and all(mark in _ACCENTS for mark in marks) and ord(letter) < 0x180:
        return letter
    # pdfLaTeX stops at a letter that it has no glyph for. XeLaTeX and LuaLaTeX do not.
    return rf"{{\ifdefined\Umathchar {letter}\else{{[}}U+{ord(letter):04X}]\fi}}"


def with_numbers(text: str) -> str:
    """As `_latex_text`, with powers of ten, minus signs and infinity as mathematics."""
    parts, done = [], 0
    for found in _NUMBERS.finditer(text):
        if found["power"]:
            formula = rf"{found['digits']}{{\times}}10^{{{int(found['power'])}}}"
        else:
            formula = found["sign"] or r"\infty"
        parts += [_latex_text(text[done : found.start()]), f"${formula}$"]
        done = found.end()
    return ("".join(parts) + _latex_text(text[done:])).replace("$$", "")


def _paragraph(text: str, numbers: bool = False) -> str:
    """Running text, in which even a very long word can be broken."""
    escape = with_numbers if numbers else _latex_text
    return " ".join(
        escape(word)
        if width(word) < _LONG_WORD
        else r"\hspace{0pt}".join(map(_latex_text, wrapped(word, 40)))
        for word in text.split()
    )


def width(text: str, bold: bool = False) -> float:
    total = sum(_LETTER_WIDTHS.get(letter) or _other_width(letter) for letter in text)
    # A power of ten and a minus sign are wider as mathematics.
    total += 9 * len(re.findall(_POWER, text)) + 4 * len(re.findall(r"(?<![^\s(])-", text))
    return total * (_BOLD if bold else 1)


def _other_width(letter: str) -> float:
    return _CODE_POINT_WIDTH if "Umathchar" in _latex_letter(letter) else _OTHER_WIDTH


def wrapped(text: str, room: float, bold: bool = False) -> list[str]:
    """Lines no wider than `room`, broken at spaces where there are any."""
    if width(text, bold) <= room:
        return [text]
    lines = [""]
    for word in text.split():
        if lines[-1] and width(f"{lines[-1]} {word}", bold) <= room:
            lines[-1] += f" {word}"
            continue
        lines.append("")
        for letter in word:
            if lines[-1] and width(lines[-1] + letter, bold) > room:
                lines.append("")
            lines[-1] += letter
    return lines[1:] or [""]
