"""Rows as a table for a document: Markdown or LaTeX. Users' text stays text."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TextIO

import polars as pl

from .text import harmless, headed, shown

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
_LATEX |= {"≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "θ": r"$\theta$", "λ": r"$\lambda$"}
_LATEX |= {"β": r"$\beta$", "σ": r"$\sigma$", "Δ": r"$\Delta$", "∂": r"$\partial$"}
_HTML = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# An underscore inside a word starts no emphasis.
_MARKDOWN = re.compile(r"[\\`*\[\]|~$&<>]|(?<![^\W_])_|_(?![^\W_])")


def write_markdown(out: TextIO, frames: Iterable[pl.DataFrame], units: Mapping[str, str]) -> None:
    for number, frame in enumerate(frames):
        if number == 0:
            headers = (_markdown(headed(name, units.get(name))) for name in frame.columns)
            out.write(f"| {' | '.join(headers)} |\n")
            out.write(f"|{'|'.join('---:' if k.is_numeric() else '---' for k in frame.dtypes)}|\n")
        out.writelines(f"| {' | '.join(map(_markdown, row))} |\n" for row in frame.iter_rows())


def write_latex(out: TextIO, frames: Iterable[pl.DataFrame], units: Mapping[str, str]) -> None:
    """It needs no package."""
    for number, frame in enumerate(frames):
        if number == 0:
            sides = "".join("r" if kind.is_numeric() else "l" for kind in frame.dtypes)
            headers = (_latex(headed(name, units.get(name))) for name in frame.columns)
            out.write(f"\\begin{{tabular}}{{{sides}}}\n\\hline\n")
            out.write(" & ".join(headers) + " \\\\\n\\hline\n")
        out.writelines(" & ".join(map(_latex, row)) + " \\\\\n" for row in frame.iter_rows())
    out.write("\\hline\n\\end{tabular}\n")


TYPESET_FORMS: dict[str, Callable[[TextIO, Iterable[pl.DataFrame], Mapping[str, str]], None]] = {
    "markdown": write_markdown,
    "latex": write_latex,
}


def _whole(value: Any) -> str:
    return harmless(value) if isinstance(value, str) else shown(value)


def _markdown(value: Any) -> str:
    return _MARKDOWN.sub(lambda found: _HTML.get(found[0], "\\" + found[0]), _whole(value))


def _latex(value: Any) -> str:
    return "".join(_LATEX.get(character, character) for character in _whole(value))
