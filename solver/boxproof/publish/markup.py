"""Tables in Markdown, LaTeX and CSV. A cell's text may come from a stranger's file, and stays text in each."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from boxproof_check.errors import printable


class Number(str):
    """A cell that this program made of digits, signs, brackets and exponents alone."""


class Digest(str):
    """A cell of hexadecimal digits."""


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], Number) for row in self.rows)


def as_csv(table: Table) -> str:
    def cell(text: str) -> str:
        # A spreadsheet runs a cell that starts like a formula, even a quoted one, and may split cells at `;`.
        if isinstance(text, Number) or re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", text):
            return text
        return re.sub(r'(^|;)(?=[\s"]*[-=+@＝＋－＠])', r"\1'", printable(text))

    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(cell, row) for row in (table.headings, *table.rows))
    return stream.getvalue()


def as_markdown(table: Table) -> str:
    def cell(text: str) -> str:
        if isinstance(text, Number | Digest):
            return f"`{text}`" if isinstance(text, Digest) else text
        return re.sub(r"[\\`*_\[\]<>|&~$]|:(?=//)", r"\\\g<0>", printable(text))

    lines = [[cell(text) for text in row] for row in (table.headings, *table.rows)]
    right = [table.is_numeric(k) for k in range(len(table.headings))]
    widths = [min(max(3, *map(len, column)), 66) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * (width - 1) + "-:"[r] for width, r in zip(widths, right, strict=True)])
    padded = [[c.rjust(w) if r else c.ljust(w) for c, w, r in zip(line, widths, right, strict=True)] for line in lines]
    notes = "".join(f"{cell(note)}\n" for note in table.notes)
    return "".join(f"| {' | '.join(line)} |\n" for line in padded) + "\n" * bool(notes) + notes


_ROWS_A_PAGE = 45
# \documentclass means \@notprerr only inside a document, which tells \input from compiling the file by itself.
_OPENING = r"""% \input this file, or compile it by itself. It needs no package.
\expandafter\ifx\csname @notprerr\endcsname\documentclass \def\boxproofend{}\else
  \documentclass{article}\def\boxproofend{\end{document}}\pagestyle{empty}
  \oddsidemargin=-1.5cm \textwidth=19cm \begin{document}
\fi
"""
_SPECIAL = {
    **{c: f"\\{c}" for c in "#$%&_{}"},
    **{c: f"{{{c}}}" for c in "[]*"},  # which a line break before them would take as its arguments
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    "λ": r"$\lambda$",
    "Λ": r"$\Lambda$",
    "–": "--",
    "—": "---",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def _latex_character(c: str) -> str:
    if c in _SPECIAL or c.isascii():
        return _SPECIAL.get(c, c)
    base, *marks = list(unicodedata.normalize("NFD", c))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    letter = unicodedata.name(c, "").rpartition(" ")[2]
    if c in "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ":
        return f"$\\{letter.lower() if c.islower() else letter.title()}$"
    return f"{{[}}U+{ord(c):04X}{{]}}"  # pdfLaTeX has no glyph for it


def _latex(text: str) -> str:
    if isinstance(text, Digest):
        return f"{{\\tiny\\texttt{{{text}}}}}"
    if isinstance(text, Number):
        text = re.sub(r"e\+?(-?\d+)", r" \\cdot 10^{\1}", text).replace("inf", r"\infty")
        return "$" + re.sub(r"(?<![\d.])1 \\cdot ", "", text) + "$"
    return re.sub("-(?=-)", "-{}", "".join(map(_latex_character, printable(text))))


def as_latex(table: Table) -> str:
    def line(row: Sequence[str]) -> str:
        return "  " + " & ".join(map(_latex, row)) + " \\\\\n"

    alignment = "".join("lr"[table.is_numeric(k)] for k in range(len(table.headings)))
    parts = [
        f"\\noindent\\begin{{tabular}}{{{alignment}}}\n  \\hline\n{line(table.headings)}  \\hline\n"
        + "".join(map(line, table.rows[start : start + _ROWS_A_PAGE]))
        + "  \\hline\n\\end{tabular}\\par\\medskip\n"
        for start in range(0, max(len(table.rows), 1), _ROWS_A_PAGE)
    ]
    notes = "".join(f"\\noindent {_latex(note)}\\par\n" for note in table.notes)
    return (
        f"{_OPENING}\\par\\begingroup\\footnotesize\\tabcolsep=4pt\n{''.join(parts)}{notes}\\endgroup\n\\boxproofend\n"
    )


WRITERS = {"markdown": as_markdown, "latex": as_latex, "csv": as_csv}
