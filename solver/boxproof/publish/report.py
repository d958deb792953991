"""One offline HTML page about a checked proof. It has no script, and its size is bounded whatever the proof's."""

import shlex
from collections.abc import Sequence
from html import escape
from pathlib import Path

from boxproof_check import __version__
from boxproof_check.claim import Theorem
from boxproof_check.errors import printable, require
from boxproof_check.statement import number

from .figures import Point, boxes_figure, depth_figure
from .picture import COLOURS, TRIMMINGS, Picture
from .proof import REASONS, Proof, Tally
from .slices import Slice

_MOST_TEXT, _MOST_ENTRIES, _LONGEST_ENTRY = 60_000, 100, 1200
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def render(proof: Proof, theorem: Theorem, name: str, cut: Slice | None) -> str:
    """`theorem` is the checker's, for the file that `proof` reads and that is called `name`."""
    require(proof.claim.sha256 == theorem.sha256, "the file changed while it was being read")
    picture = cut and Picture(cut)
    tally = Tally.of(proof, {picture.slice.tree: picture.add} if picture else {})
    problem = theorem.problem
    values = list({**problem.parameters, **problem.overrides}.items())[:12]
    parameters = _text(", ".join(f"{key} = {_cut(value, 40)}" for key, value in values))
    sections = [
        f"<h1>{_text(problem.name, 200)} <small>{parameters}</small></h1>",
        f'<p class="faint">{_text(problem.description)}</p>' if problem.description else "",
        _theorem(theorem),
        _boxes(proof, picture) if picture else "",
        _leaves(proof, tally),
        _problem(theorem),
        _recheck(theorem, name),
        f"<footer>Made by boxproof {__version__}, whose checker had accepted the certificate.</footer>",
    ]
    style, body = Path(__file__).with_suffix(".css").read_text("utf-8"), "\n".join(filter(None, sections))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{_text(problem.name, 200)}: a checked proof</title>
<style>
{style}</style>
</head>
<body>
<main>
{body}
</main>
</body>
</html>
"""


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[:longest]}…"


def _text(text: str, longest: int = _LONGEST_ENTRY) -> str:
    """Anything that comes from the certificate passes through here."""
    return escape(printable(_cut(text, longest)))


def _items(entries: Sequence[str]) -> str:
    shown = [f"<li><code>{_text(entry)}</code></li>" for entry in entries[:_MOST_ENTRIES]]
    more = f"<li>and {len(entries) - len(shown):,} more</li>" if len(entries) > len(shown) else ""
    return f'<ul class="point">{"".join(shown)}{more}</ul>'


def _theorem(theorem: Theorem) -> str:
    maximize = theorem.problem.maximize
    parts = [f"<h2>Theorem ({theorem.status})</h2>"]
    if theorem.status == "infeasible":
        parts.append('<p class="bounds">No point is feasible.</p>')
    else:
        apart = "wider than" if theorem.status == "gap" else "within"
        parts += [
            f'<p class="bounds">{number(theorem.lower)} ≤ f* ≤ {number(theorem.upper)}</p>',
            f"<p>Here f* is the {'supremum' if maximize else 'infimum'} of the objective over the feasible points.</p>"
            f"<p>The gap is {apart} the tolerance: {theorem.eps:g}, or {theorem.rel_eps:g} of the value.</p>",
        ]
    if theorem.eq_eps is not None:
        parts.append(f"<p><b>Equalities are relaxed:</b> each needs to hold only within {theorem.eq_eps:g}.</p>")
    if theorem.point is not None:
        rounded = set(theorem.rounded)
        parts += [
            f"<p>This point is feasible and attains the {'lower' if maximize else 'upper'} bound or better:</p>",
            _items([f"{k} = {number(v)}{'… (its bound)' * (k in rounded)}" for k, v in theorem.point.items()]),
        ]
    if theorem.minimizers is not None:
        kind = "maximiser" if maximize else "minimiser"
        boxes = [
            "unique: " * unique + ", ".join(f"{k} in [{number(a)}, {number(b)}]" for k, (a, b) in box.items())
            for box, unique in theorem.minimizers
        ]
        parts += [
            f"<p>Every global {kind} lies in one of these {len(boxes):,} boxes. A box marked unique holds exactly "
            f"one local {kind}, whose value is within the bounds.</p>",
            _items(boxes),
        ]
    return f'<section class="theorem {theorem.status}">{"".join(parts)}</section>'


def _key(reason: str) -> str:
    return f'<span class="key" style="background:{COLOURS[reason]}"></span>{TRIMMINGS.get(reason, reason)}'


def _optimisers(theorem: Theorem, cut: Slice) -> list[Point]:
    """The best point and the middles of the minimisers' boxes, as seen along the axes."""
    points = [theorem.point] if theorem.point else []
    points += [{k: (a + b) / 2 for k, (a, b) in box.items()} for box, _ in theorem.minimizers or ()]
    names = [cut.names[i] for i in cut.axes]
    return [[float(point[name]) for name in names] for point in points if all(name in point for name in names)]


def _boxes(proof: Proof, picture: Picture) -> str:
    cut, trees = picture.slice, len(proof.goals)
    fixed = [f"{name} = {cut.through[i]:.8g}" for i, name in enumerate(cut.names) if i not in cut.axes]
    close_ups, points = picture.close_ups(2), _optimisers(proof.claim, cut)
    sentences = [f"Each box has the colour of the reason why it was discarded; leaves drawn: {picture.boxes:,}."]
    if trees > 1:
        sentences.append(f"The proof has {trees:,} blocks, each with its own tree, and this is block {cut.tree + 1}.")
    if fixed:
        where = ", ".join(fixed[:12]) + ", …" * (len(fixed) > 12)
        sentences.append(f"This is the slice at {where}, with any rings projected onto it.")
    if cut.partial:
        sentences.append("The box has no end, so only a part is drawn.")
    drawn = {reason for canvas in (picture.whole, *close_ups) for reason in canvas.reasons}
    keys = [f"<span>{_key(reason)}</span>" for reason in COLOURS if reason in drawn]
    if points:
        kind = "maximiser" if proof.claim.problem.maximize else "minimiser"
        keys.append(f'<span><span class="key ring"></span>{kind if proof.claim.minimizers else "best point"}</span>')
    figure = boxes_figure(picture.whole, close_ups, [_cut(cut.names[i], 60) for i in cut.axes], points)
    return (
        f"<h2>Discarded boxes</h2>\n<p>{_text(' '.join(sentences))}</p>\n"
        f"<figure>{figure}<figcaption>{''.join(keys)}</figcaption></figure>"
    )


def _leaves(proof: Proof, tally: Tally) -> str:
    total, structure = tally.leaves.total(), proof.structure()[:20]
    parts = ["<h2>Leaves by reason</h2>"]
    if structure:
        parts.append(f"<p>Before any box is split, the proof uses {_text('; '.join(structure))}.</p>")
    if not total:
        return "\n".join([*parts, "<p>This proof has no leaves.</p>"])
    rows = [
        f'<tr><td style="white-space:nowrap">{_key(reason)}</td><td class="count">{count:,}</td>'
        f'<td class="count">{count / total:.1%}</td><td>{REASONS[reason]}</td></tr>'
        for reason, count in tally.leaves.most_common()
    ]
    nodes = ", ".join(f"{count:,} {rule}" for rule, count in tally.nodes.most_common()) or "none"
    parts += [
        '<table><tr><th>Reason</th><th class="count">Leaves</th><th class="count">Share</th><th>Meaning</th></tr>',
        *rows,
        f'<tr><th>All</th><td class="count">{total:,}</td><td></td><th>Other steps: {nodes}</th></tr></table>',
        f"<h2>Leaves by depth</h2>\n<figure>{depth_figure(tally)}</figure>",
    ]
    return "\n".join(parts)


def _problem(theorem: Theorem) -> str:
    problem = theorem.problem
    lines = "\n".join(escape(printable(line.expandtabs())) for line in problem.text[:_MOST_TEXT].splitlines())
    parts = ["<h2>The problem</h2>"]
    if problem.overrides:
        given = " ".join(f"-p {shlex.quote(f'{key}={value}')}" for key, value in problem.overrides.items())
        parts.append(f"<p>With <code>{_text(given)}</code> in place of the values below.</p>")
    parts.append(f"<pre>{lines}</pre>")
    if len(problem.text) > _MOST_TEXT:
        parts.append(f"<p>These are the first {_MOST_TEXT:,} of {len(problem.text):,} characters.</p>")
    return "\n".join(parts)


def _recheck(theorem: Theorem, name: str) -> str:
    file = _text(shlex.quote(name))
    return f"""<h2>Check it yourself</h2>
<p>This page proves nothing. The certificate does, and either command replays it. The second runs the checker alone,
which needs only python-flint and PyYAML.</p>
<pre>boxproof check {file}
python -m boxproof_check {file}</pre>
<p>The certificate's SHA-256 is <code>{theorem.sha256}</code>.</p>"""
