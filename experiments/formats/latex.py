"""Tables as LaTeX that compiles alone, and also inside a document that loads booktabs."""

import re
import unicodedata

from nsls.experiments.formats.table import Entry, Table

_SPECIAL = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r'\texttt{"}',
    "[": "{[}",  # After \\, these two would be read as its options.
    "*": "{*}",
    "-": "{-}",
    "±": r"$\pm$",
    "−": "$-$",
    "–": "--",
    "≈": r"$\approx$",
    "≤": r"$\le$",
    "×": r"$\times$",
}
_GREEK = {
    unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}"): f"$\\{name}$"
    for name in "alpha beta gamma delta epsilon eta theta lambda mu pi rho sigma tau omega".split()  # noqa: SIM905
}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"

_START = r"""% Compile this file alone, or \input it after \usepackage{booktabs,graphicx}.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\nslsfinish{}
\else
  \documentclass{article}
  \usepackage[margin=15mm]{geometry}
  \usepackage{booktabs,graphicx}
  \def\nslsfinish{\end{document}}
  \begin{document}
\fi
\begin{table}[htbp]
\providecommand{\resizebox}[3]{#3}
\centering"""


def _letter(letter: str) -> str:
    if letter in _SPECIAL or letter in _GREEK:
        return _SPECIAL.get(letter) or _GREEK[letter]
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and all(mark in _ACCENTS for mark in marks) and ord(letter) < 0x180:
        return letter
    # pdfLaTeX stops at a letter that it has no glyph for. XeLaTeX and LuaLaTeX do not.
    return rf"{{\ifdefined\Umathchar {letter}\else{{[}}U+{ord(letter):04X}]\fi}}"


def latex_text(text: str) -> str:
    escaped = "".join(map(_letter, text))
    return escaped if "--" in text else escaped.replace("{-}", "-")


def _row(row: list[Entry]) -> str:
    texts = (rf"\textbf{{{latex_text(e.text)}}}" if e.bold else latex_text(e.text) for e in row)
    return " & ".join(texts) + r" \\"


def to_latex(table: Table) -> str:
    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    lines, title = [_START], table.title
    if numbered := re.fullmatch(r"Table ([IVX]+): (.+)", title):  # Keep the paper's number.
        lines, title = [_START, rf"\renewcommand{{\thetable}}{{{numbered[1]}}}"], numbered[2]
    lines += [rf"\caption{{{latex_text(title)}}}"]
    lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
    lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    lines += [_row([Entry(name) for name in table.header])]
    for block in table.blocks:
        lines += [r"\midrule", *map(_row, block)]
    lines += [r"\bottomrule", r"\end{tabular}}"]
    notes = " ".join(map(latex_text, table.notes))
    lines += [rf"\par\smallskip{{\footnotesize\raggedright {notes}\par}}"]
    return "\n".join([*lines, r"\end{table}", r"\nslsfinish", ""])
