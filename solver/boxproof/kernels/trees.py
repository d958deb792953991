"""Passes over a search tree, whose children come after their parent and next to each other."""

from .compiled import Bools, Bytes, Floats, Int32s, Ints, inline, kernel
from .places import ESCAPE

FIRST, ARITY, LEAF_AT, LEAF_SIZE, LEAF_COST, STEP_AT, STEP_SIZE, STEP_COST = range(
    COLUMNS := 8
)  # the columns of `links`
NATURAL, OWN, ENTRY = range(3)  # of `bounds`: the natural bound, the best, and the best of any ancestor
CHILDLESS, SPOOLED = 0, -1  # in the place of an arity; a spooled node's FIRST numbers its chunk
_BOUND, _DEFER = 4, 11
_LEAST_WEIGHT = 4


@kernel("int64(uint8[::1], int32[:, ::1], uint8[::1], int64)")
def gather(source: Bytes, spans: Int32s, target: Bytes, end: int) -> int:
    """Append the spans (start, size) of the source to the target, and point them there."""
    for k in range(spans.shape[1]):
        start, spans[0, k] = spans[0, k], end
        for j in range(spans[1, k]):
            target[end + j] = source[start + j]
        end += spans[1, k]
    return end


@inline
def _weight(links: Int32s, node: int, size: int) -> int:
    """A chunk is limited both in its bytes and in its cost."""
    return int(max(links[node, size], links[node, size + 1]))


@kernel("void(int32[:, ::1], float64[:, ::1], float64, float64, int64, int64, int32[::1], boolean[::1])")
def mark_chunks(
    links: Int32s,
    bounds: Floats,
    threshold: float,
    protected: float,
    most: int,
    least: int,
    weight: Int32s,
    marks: Bools,
) -> None:
    """Mark closed subtrees to be chunks: when they weigh `most`, or `least` and can grow no further.

    A node's weight is -1 if it has an open descendant, or a proof of the `protected` bound goes through it.
    """
    for node in range(len(links) - 1, -1, -1):
        arity, first = links[node, ARITY], links[node, FIRST]
        if bounds[node, ENTRY] >= threshold:
            continue
        if bounds[node, OWN] >= threshold or arity == SPOOLED:
            weight[node] = _LEAST_WEIGHT + _weight(links, node, LEAF_SIZE)
            continue
        closed = arity > 0 and max(bounds[node, ENTRY], bounds[node, OWN]) >= protected
        total = _weight(links, node, STEP_SIZE)
        for child in range(first, first + arity):
            closed = closed and weight[child] >= 0
            total += weight[child]
        if closed:
            marks[node] = total >= most
            weight[node] = _LEAST_WEIGHT if marks[node] else total
        else:
            weight[node] = -1
            for child in range(first, first + arity):
                if weight[child] >= least and links[child, ARITY] > 0 and bounds[child, OWN] < threshold:
                    marks[child] = True


@inline
def _copy(data: Bytes, start: int, size: int, out: Bytes, ends: Ints) -> None:
    """One packed step, with its doubles going to a stream of their own."""
    j = start
    while j < start + size:
        stream, count = (1, 8) if data[j] == ESCAPE else (0, 1 if data[j] < 128 else 3)
        j += stream
        for k in range(count):
            out[stream, ends[stream] + k] = data[j + k]
        ends[stream] += count
        j += count


@kernel(
    "void(int32[:, ::1], float64[:, ::1], uint8[::1], float64, boolean[::1], int64,"
    " uint8[:, ::1], int32[:, ::1], int64[::1])"
)
def emit(
    links: Int32s,
    bounds: Floats,
    data: Bytes,
    threshold: float,
    marks: Bools,
    root: int,
    out: Bytes,
    nodes: Int32s,
    ends: Ints,
) -> None:
    """One chunk, each node with its cheapest sufficient reason.

    `out` gets the bytes and the doubles, and `nodes[0]` the deferred nodes. `ends` counts these three, then the
    leaves and the cost.
    """
    stack, top = nodes[1], 1
    stack[0] = root
    while top:
        top -= 1
        node = stack[top]
        if bounds[node, NATURAL] >= threshold:
            out[0, ends[0]], out[0, ends[0] + 1] = _BOUND, 0
            ends[0] += 2
            ends[3] += 1
            ends[4] += links[node, LEAF_COST]
        elif bounds[node, OWN] >= threshold:
            _copy(data, links[node, LEAF_AT], links[node, LEAF_SIZE], out, ends)
            ends[3] += 1
            ends[4] += links[node, LEAF_COST]
        elif links[node, ARITY] == SPOOLED or (marks[node] and node != root):
            out[0, ends[0]], nodes[0, ends[2]] = _DEFER, node
            ends[0] += 1
            ends[2] += 1
        else:
            _copy(data, links[node, STEP_AT], links[node, STEP_SIZE], out, ends)
            ends[4] += links[node, STEP_COST]
            for k in range(links[node, ARITY] - 1, -1, -1):
                stack[top] = links[node, FIRST] + k
                top += 1


@kernel("void(int32[:, ::1], float64[:, ::1], float64, boolean[::1])")
def mark_needed(links: Int32s, bounds: Floats, threshold: float, needed: Bools) -> None:
    """Extend the marks to the nodes below them that a proof of the threshold reaches."""
    for node in range(len(links)):
        if needed[node] and bounds[node, OWN] < threshold:
            for child in range(links[node, FIRST], links[node, FIRST] + links[node, ARITY]):
                needed[child] = True
