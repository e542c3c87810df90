"""Compiling LaTeX tables, and measuring the PDF."""

import re
import subprocess
from xml.etree import ElementTree

from support import needs, text_of

CLASSES = ("onecolumn", "twocolumn")


def compiled(folder, name):
    """The text of the PDF, after checking that all fits and that nothing is under 7 pt."""
    command = [needs("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", name]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert not re.findall(r".*(?:Overfull|too large).*", done.stdout)
    assert min(font_sizes(folder / f"{name}.pdf")) > 7, "small text"
    return text_of(folder / f"{name}.pdf")


def font_sizes(pdf):
    """In PostScript points, to the nearest third."""
    command = [needs("pdftohtml"), "-xml", "-stdout", "-i", "-noroundcoord", "-zoom", "3", pdf]
    pages = ElementTree.fromstring(subprocess.run(command, capture_output=True).stdout)
    return {float(font.get("size")) / 3 for font in pages.iter("fontspec")}


def in_article(folder, tables, options):
    inputs = []
    for i, text in enumerate(tables):
        (folder / f"t{i}.tex").write_text(text, encoding="utf-8")
        inputs.append(rf"Words. \input{{t{i}}}" + r"\clearpage" * (i % 10 == 9))
    (folder / f"{options}.tex").write_text(
        rf"\documentclass[{options}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
        rf"{' '.join(inputs)} Last words.\end{{document}}"
    )
    return compiled(folder, options)
