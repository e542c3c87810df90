"""Text and numbers as LaTeX, and how wide they are when set."""

import re
import unicodedata
from functools import cache, lru_cache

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
_LONG_WORD = 120  # In points.

# Upper bounds in points, for Computer Modern at 8 pt, which is wider than most fonts.
_WIDTHS = {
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


@cache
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


def with_numbers(text: str) -> str:
    """As `latex_text`, with powers of ten, minus signs and infinity as mathematics."""
    parts, done = [], 0
    for found in _NUMBERS.finditer(text):
        power = found["power"] and rf"{found['digits']}{{\times}}10^{{{int(found['power'])}}}"
        parts += [latex_text(text[done : found.start()]), "$", power or found["sign"] or r"\infty"]
        parts.append("$")
        done = found.end()
    return ("".join(parts) + latex_text(text[done:])).replace("$$", "")


def paragraph(text: str, numbers: bool = False) -> str:
    """Running text, in which even a very long word can be broken."""
    escape = with_numbers if numbers else latex_text
    return " ".join(
        escape(word)
        if width(word) < _LONG_WORD
        else r"\hspace{0pt}".join(map(latex_text, wrapped(word, 40)))
        for word in text.split()
    )


@lru_cache(maxsize=4096)
def width(text: str, bold: bool = False) -> float:
    total = sum(_WIDTHS.get(letter) or _other_width(letter) for letter in text)
    total += 9 * len(re.findall(_POWER, text)) + 4 * len(re.findall(r"(?<![^\s(])-", text))
    return total * (_BOLD if bold else 1)


def _other_width(letter: str) -> float:
    return _CODE_POINT_WIDTH if "Umathchar" in _letter(letter) else _OTHER_WIDTH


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
