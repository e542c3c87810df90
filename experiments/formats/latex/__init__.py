"""Tables as LaTeX that compiles alone, and also inside a document that loads booktabs."""

import re

from nsls.experiments.formats.latex.fitting import Cell, Part, split
from nsls.experiments.formats.latex.text import latex_text, paragraph, with_numbers
from nsls.experiments.formats.table import Table

# In points, a little under what the standard article gives: a column of two, the text of a
# one-column page, and the text of a two-column page.
COLUMN, NARROW, WIDE = 226, 342, 465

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


def to_latex(table: Table, label: str = "") -> str:
    """`label` is for \\ref."""
    narrow, wide = split(table, NARROW, COLUMN), split(table, WIDE, COLUMN)
    lines = _floats(table, narrow, label)
    if len(wide) < len(narrow):
        lines = [
            rf"\ifdim\textwidth<{WIDE}pt % The table for narrow pages.",
            *lines,
            r"\else % The same table for wide pages.",
            *_floats(table, wide, label),
            r"\fi",
        ]
    if len(narrow) > 2:  # LaTeX holds back only so many floats, and each takes two dead cycles.
        lines[:0] = [
            rf"\ifdefined\extrafloats\extrafloats{{{len(narrow)}}}\fi",
            rf"\global\advance\maxdeadcycles {2 * len(narrow)}\relax",
        ]
    return "\n".join([_START, *lines, r"\nslsfinish", ""])


def _floats(table: Table, parts: list[Part], label: str) -> list[str]:
    kind = "table" if all(part.width <= COLUMN for part in parts) else "table*"
    title, number, lines = table.title, [], []
    if numbered := re.fullmatch(r"Table ([IVX]+): (.+)", title):  # Keep the paper's number.
        title, number = numbered[2], [rf"\renewcommand{{\thetable}}{{{numbered[1]}}}"]
    for i, part in enumerate(parts):
        lines += [rf"\begin{{{kind}}}[!htbp]", r"\centering", *number]
        if i:
            lines += [r"\addtocounter{table}{-1}", rf"\caption[]{{{paragraph(title)} (continued)}}"]
        else:
            lines += [rf"\caption{{{paragraph(title)}}}"]
            lines += [rf"\label{{tab:{re.sub(r'[^A-Za-z0-9-]+', '-', label)}}}"] * bool(label)
        lines += [r"\smallskip\nslstable", *_tabular(part, table.labels)]
        if part.notes:
            lines += [rf"\par\smallskip{{\raggedright {paragraph(part.notes, True)}\par}}"]
        lines += [rf"\end{{{kind}}}"]
    return lines


def _tabular(part: Part, labels: int) -> list[str]:
    if not part.header:
        return []
    columns = "l" * labels + "r" * (len(part.header) - labels)

    def row(cells: list[Cell], body: bool) -> str:
        texts = (_cell(cell, side, body) for cell, side in zip(cells, columns, strict=True))
        return " & ".join(texts) + r" \\"

    lines = [rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}", r"\toprule", row(part.header, False)]
    for block in part.blocks:
        lines += [r"\midrule", *(row(cells, True) for cells in block)]
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _cell(cell: Cell, side: str, body: bool) -> str:
    texts = list(map(with_numbers if body and side == "r" else latex_text, cell.lines))
    if cell.bold:
        texts = [(r"\boldmath" if "^{" in t else "") + rf"\textbf{{{t}}}" for t in texts]
    if len(texts) == 1:
        return texts[0]
    stacked = r"\\ ".join(texts)
    return rf"\begin{{tabular}}[{'t' if body else 'b'}]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"
