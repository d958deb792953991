"""Reads CSV as spreadsheets save it: any usual separator and encoding, a title, empty rows, decimal commas."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from boxproof_check.errors import ProblemError, printable
from boxproof_check.language import decode

MAX_BYTES = 10_000_000
_SEPARATORS = ",;\t|"
_NUMBER = re.compile(r"([-+]?)([0-9.,]*[0-9][0-9.,]*)(e[-+]?[0-9]{1,3})?")
_GROUPED = r"[1-9][0-9]{{0,2}}(?:\{0}[0-9]{{3}})+"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Row(NamedTuple):
    place: str  # file and line, for messages
    cells: dict[str, str]  # by heading

    def error(self, message: str) -> ProblemError:
        return ProblemError(printable(f"{self.place}: {message}"))


class Sheet(NamedTuple):
    rows: list[Row]
    separator: str


def read_sheet(path: str, required: Sequence[str], optional: Sequence[str] = ()) -> Sheet:
    """The rows below the first line that has the required headings. Those that are named may be in any case."""
    text = _text(path)
    for separator in _SEPARATORS:
        records = _records(text, separator, path)
        try:
            heading = next((cells for _, cells in records if set(required) <= {c.lower() for c in cells}), None)
        except ProblemError:  # as may well happen with the wrong separator
            continue
        if heading is not None:
            names = [name.lower() if name.lower() in (*required, *optional) else name for name in heading]
            if repeated := [name for name in (*required, *optional) if names.count(name) > 1]:
                raise ProblemError(printable(f"{path}: there are two columns called '{repeated[0]}'"))
            rows = [_row(f"{path}:{line}", names, cells) for line, cells in records if cells != heading]
            return Sheet(rows, separator)
    raise ProblemError(printable(f"{path}: no line has the headings {' and '.join(map(repr, required))}"))


def _text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ProblemError(printable(f"{path}: cannot be read: {error.strerror}")) from None
    if len(data) > MAX_BYTES:
        raise ProblemError(printable(f"{path}: the file is larger than the limit of {MAX_BYTES:,} bytes"))
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ProblemError(printable(f"{path}: this is a workbook; save the sheet as CSV"))
    return decode(data, path).translate(_INVISIBLE)


def _records(text: str, separator: str, path: str) -> Iterator[tuple[int, list[str]]]:
    """Each record that holds anything, with its first line."""
    # Spaces after a closing quote are harmless, but a quote that never closes would swallow the rows below it.
    text = re.sub(f'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    reader, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True), 1
    try:
        for record in reader:
            cells = [re.sub(r'^="(.*)"$', r"\1", cell.strip()) for cell in record]
            if any(cells) and not cells[0].startswith("# "):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ProblemError(printable(f"{path}:{line}: not valid CSV ({error}); check the quotes")) from None


def _row(place: str, names: Sequence[str], cells: Sequence[str]) -> Row:
    row = Row(place, {})
    if any(cells[max(k for k, name in enumerate(names) if name) + 1 :]):
        raise row.error("this row has more cells than there are headings; put quotes around a decimal comma")
    for k, name in enumerate(names):
        if name:
            row.cells[f"{name} ({k + 1})" if name in row.cells else name] = cells[k] if k < len(cells) else ""
    return row


def _readings(text: str) -> dict[str, Decimal]:
    """What a number is with a decimal point, and with a decimal comma, where it can be read that way."""
    text = re.sub("[\u2010-\u2014\u2212]", "-", unicodedata.normalize("NFC", text)).lower().removeprefix("'")
    text = re.sub(r"(?<=[0-9])[\s'’](?=[0-9]{3})|(?<=^-)\s", "", text)
    if not (match := _NUMBER.fullmatch(text)) or len(text) > 2000:
        return {}
    sign, digits, exponent = match.groups("")
    return {
        mark: Decimal(sign + digits.replace(group, "").replace(mark, ".") + exponent)
        for mark, group in (".,", ",.")
        if re.fullmatch(f"(?:[0-9]*|{_GROUPED.format(group)})(?:\\{mark}[0-9]*)?", digits)
    }


def numbers(sheet: Sheet, column: str) -> list[Decimal | None]:
    """A column's numbers with the digits that they print. The others in it tell what 1,234 and 1.234 mean."""
    readings = [_readings(row.cells.get(column, "")) for row in sheet.rows]
    marks = {mark for found in readings if len(found) == 1 for mark in found}
    values: list[Decimal | None] = []
    for row, found in zip(sheet.rows, readings, strict=True):
        text = row.cells.get(column, "")
        if text and not found:
            raise row.error(f"the {column} '{text[:40]}' is not a number")
        if len(set(found.values())) > 1:
            mark = "," if "," in text else "."
            # With no other evidence, a point is decimal, and so is a comma in a file that avoids it as a separator.
            if marks != {mark} and (marks or (mark == "," and sheet.separator != ";")):
                raise row.error(
                    f"does the '{mark}' in '{text}' mark decimals or thousands? Write each {column} as 1234.5"
                )
            found = {mark: found[mark]}
        values.append(next(iter(found.values()), None))
    return values
