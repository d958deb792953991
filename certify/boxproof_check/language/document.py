"""From bytes to a tree of YAML lists, mappings and scalars. Every scalar stays text and knows its place."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any, cast

import yaml

from ..errors import ProblemError, printable

MAX_SIZE = 10_000_000  # characters, with aliases written out
MAX_ITEMS = 1_000_000
MAX_LEVELS = 20
MIXED_COMMAS = "is there a decimal comma here? Write a point, or a space after every comma"
SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")
DASHES = re.compile("[\u2010-\u2013\u2212]")
# Control characters, and those that would make an editor show other lines than YAML reads.
HIDDEN = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]")


@dataclass(slots=True)
class Item:
    """A scalar has `text`; a list has `items`; a mapping has keys and values by turns in `items`."""

    origin: str
    lines: list[str]
    line: int
    column: int
    kind: str = "scalar"
    text: str = ""
    items: Any = ()

    def error(self, message: str, offset: int = 0) -> ProblemError:
        """An error at an offset into the text. YAML folds white space, so only other characters count."""
        start, rows = (self.line, self.column), enumerate(self.lines[self.line :], self.line)
        marks = ((k, m.start()) for k, row in rows for m in re.finditer(r"\S", row))
        marks = (mark for mark in marks if mark >= start)
        skipped = len("".join(self.text[:offset].split()))
        line, column = next(islice(marks, skipped, None), start) if self.text else start
        message = message if len(message) < 400 else f"{message[:200]} ... {message[-150:]}"
        return ProblemError(printable(f"{self.origin}:{line + 1}:{column + 1}: {message}"))

    def expect(self, kind: str, example: str) -> "Item":
        """This item, if it is of that kind. An empty value passes for an empty list or mapping."""
        if self.kind != kind and (self.kind != "scalar" or self.text not in ("", "~", "null")):
            raise self.error(f"expected {example}")
        return self

    def pairs(self, example: str) -> Iterator[tuple["Item", "Item"]]:
        items, seen = self.expect("mapping", example).items, set()
        for key, value in zip(items[::2], items[1::2], strict=True):
            if key.expect("scalar", "a name").text in seen:
                raise key.error(f"'{key.text}' is repeated")
            seen.add(key.text)
            yield key, value


def suggestion(word: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches  # only errors pay for the import

    names = {name.lower(): name for name in islice(known, 1000) if len(name) < 50}
    return "".join(f"; did you mean '{names[n]}'?" for n in get_close_matches(word[:50].lower(), names, 1))


def decode(data: bytes, origin: str) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; failing those, Windows-1252."""
    starts = {"utf-32-le": rb"(\xff\xfe|.\0)\0\0", "utf-32-be": rb"\0\0", "utf-16-le": rb"\xff\xfe|.\0"}
    starts |= {"utf-16-be": rb"\xfe\xff|\0"}
    encoding = next((name for name, start in starts.items() if re.match(start, data, re.DOTALL)), "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8" or data.startswith(b"\xef\xbb\xbf"):
            raise ProblemError(printable(f"{origin}: bad {encoding} text; save the file as UTF-8")) from None
        text = data.decode("cp1252", "replace")
    return re.sub("\r+\n|\r+", "\n", text.lstrip("\ufeff"))


def load(text: str, origin: str) -> Item:
    """The one YAML document in the text."""
    text = text.removeprefix("\ufeff").replace("\r\n", "\n")
    if len(text) + 7 * text.count("\t") > MAX_SIZE:
        raise Item(origin, [], 0, 0).error(f"the text is longer than the limit of {MAX_SIZE:,} characters")
    text = DASHES.sub("-", SPACES.sub(" ", text)).expandtabs()
    top = Item(origin, text.split("\n"), 0, 0, "list", items=[])
    if hidden := HIDDEN.search(text):
        before = text[: hidden.start()].split("\n")
        place = Item(origin, [], len(before) - 1, len(before[-1]))
        raise place.error(f"remove the invisible character U+{ord(hidden[0]):04X}; is this a text file?")
    try:
        _compose(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)), top)
    except yaml.MarkedYAMLError as error:
        mark: Any = error.problem_mark
        hint = "quote expressions that stand inside [ ] or { }" if "flow" in str(error.context) else ""
        hint = "remove the Markdown fence" if text.startswith("```") else hint
        message = f"not valid YAML: {error.problem}; {hint or 'check the indentation, colons and quotes'}"
        raise Item(origin, [], mark.line, mark.column).error(message) from None
    except (ValueError, OverflowError) as error:  # PyYAML lets these out for a bad escape
        raise error if isinstance(error, ProblemError) else top.error("not valid YAML: bad escape") from None
    if len(top.items) != 1:
        raise (top.items or [top])[-1].error("a second YAML document" if top.items else "the text is empty")
    return cast(Item, top.items[0])


def _compose(events: Iterable[Any], top: Item) -> None:
    """PyYAML's own composer recurses without limit, and does not count what aliases stand for."""
    anchors: dict[str, tuple[Item, int, int]] = {}
    stack, count, size = [(top, "", 0, 0)], 0, 0
    for event in events:
        parent = stack[-1][0]
        if isinstance(event, yaml.CollectionEndEvent):
            item, anchor, count_before, size_before = stack.pop()
            anchors[anchor] = item, count - count_before, size - size_before
            _refuse_decimal_commas(item)
        elif isinstance(event, yaml.NodeEvent):
            mark: Any = event.start_mark
            item, added, length = Item(top.origin, top.lines, mark.line, mark.column), 1, 0
            if getattr(event, "tag", None):
                raise item.error("YAML tags, which start with '!', are not allowed")
            if isinstance(event, yaml.ScalarEvent):
                _fill_scalar(item, event, parent.kind == "list")
                anchors[event.anchor or ""] = item, 1, (length := len(item.text))
            elif isinstance(event, yaml.CollectionStartEvent):
                item.kind = "list" if isinstance(event, yaml.SequenceStartEvent) else "mapping"
                item.items = []
                anchors.pop(event.anchor or "", None)
                stack.append((item, event.anchor or "", count, size))
            elif event.anchor in anchors:
                item, added, length = anchors[event.anchor]
            else:
                raise item.error(f"'*{event.anchor}' is a YAML alias, and no finished anchor has that name")
            parent.items.append(item)
            count, size = count + added, size + length
            if len(stack) > MAX_LEVELS or count > MAX_ITEMS or size > MAX_SIZE:
                limits = f"{MAX_LEVELS} levels, {MAX_ITEMS:,} items or {MAX_SIZE:,} characters"
                raise item.error(f"the YAML, with its aliases written out, is past the limit of {limits}")


def _fill_scalar(item: Item, event: Any, in_list: bool) -> None:
    item.text = event.value
    if event.style in ("|", ">"):
        item.line, item.column = item.line + 1, 0
    elif event.style:
        item.column += 1
    elif in_list and event.end_mark.line > item.line and len(re.findall("[<>=≤≥]+", item.text)) > 1:
        # YAML joins a constraint that is indented too far to the one above, and its dash becomes a minus.
        for k in range(item.line + 1, event.end_mark.line + 1):
            if item.lines[k].lstrip().startswith("-"):
                raise Item(item.origin, item.lines, k, 0).error("indent this '-' like the one above it")


def _refuse_decimal_commas(item: Item) -> None:
    """[1,5, 2,5] may mean two numbers or four. [1,5,2,5] and [1, 5, 2, 5] are four."""
    neighbours = [(a, b) for a, b in pairwise(item.items) if a.line == b.line and item.kind == "list"]
    digits = [(a, b) for a, b in neighbours if a.text.lstrip("+-").isdigit() and b.text[:1].isdigit()]
    tight = [a for a, b in digits if b.column == a.column + len(a.text) + 1]
    if tight and any(b.column > a.column + len(a.text) + 1 for a, b in neighbours):
        raise tight[0].error(MIXED_COMMAS)
