"""Writes certificates from readable steps, honest or not. It follows docs/certificate-format.md and shares no
code with the checker or the solver.

A tree is a flat list: an int is a small number, a float is a double, and a `Child` is a chunk of its own.
Variables count from 0; row 0 is the objective. A place is a float, or an int for that many 64ths of the side.
"""

import ast
import base64
import hashlib
import json
import struct
import zlib
from fractions import Fraction
from typing import NamedTuple

LOW, MIDDLE, HIGH = 0, 32, 64
DOWN, UP = 0, 1
INF = float("inf")


class Child(NamedTuple):
    tree: list


def _joined(parts):
    return [token for part in parts for token in part]


def _counted(parts):
    return [len(parts), *_joined(parts)]


def _place(place):
    return [65, place] if isinstance(place, float) else [place]


def _ends(ends):
    """{variable: (low, high)}, with None for an end that stays."""
    return _counted([[2 * i + k, *_place(t)] for i in ends for k, t in enumerate(ends[i]) if t is not None])


def _weights(weights):
    """{row: weight} on the first form, or {(form, row): weight}."""
    return _counted([[*(key if isinstance(key, tuple) else (0, key)), float(w)] for key, w in weights.items()])


def natural():
    return [0]


def mean_value(*centre):
    return [1, *_joined(map(_place, centre))]


def monotone(*directions):
    return [2, *(direction + 1 for direction in directions)]


def tangent(*centre):
    return [3, *_joined(map(_place, centre))]


def second_order(*centre, shifts=None, penalty=0):
    return [4, *_joined(map(_place, centre)), *map(float, shifts or [0] * len(centre)), float(penalty)]


def propagation(*rows, rounds=1):
    return [0, len(rows), *rows, rounds]


def stationarity(rounds=1):
    return [1, rounds]


def linear(forms, *combinations):
    return [2, *_counted(forms), *_counted([_weights(weights) for weights in combinations])]


def split(variable, place, left, right):
    return [0, variable, *_place(place), *left, *right]


def face(variable, direction, then):
    return [1, variable, direction, *then]


def narrow(method, ends, then):
    return [2, *method, *_ends(ends), *then]


def cases(ends, sub_proof, then):
    return [3, *_ends(ends), *sub_proof, *then]


def bound(form=(0,)):
    return [4, *form]


def infeasible(row):
    return [5, row]


def empty(method):
    return [6, *method]


def multipliers(forms, weights):
    return [7, *_counted(forms), *_weights(weights)]


def descent(variable, direction):
    return [8, variable, direction]


def convex(*centre):
    return [9, *_joined(map(_place, centre))]


def inside(region=0):
    return [10, region]


def defer(tree):
    return [11, Child(tree)]


def chunk(tree):
    """One chunk before compression."""
    numbers = [token for token in tree if isinstance(token, float)]
    small = [token for token in tree if isinstance(token, int)]
    code = b"".join(bytes([k]) if k < 128 else (k + (128 << 16)).to_bytes(3, "big") for k in small)
    return struct.pack(f"<I{len(numbers)}d", len(numbers), *numbers) + code


def chunks(tree):
    """(bytes, number of children) in pre-order."""
    children = [token.tree for token in tree if isinstance(token, Child)]
    return [(chunk(tree), len(children)), *_joined(map(chunks, children))]


class Table:
    """An expression table, from Python expressions in x, y, z, w (variables 0 to 3)."""

    def __init__(self):
        self.entries = []

    def __call__(self, text):
        return self._node(ast.parse(text, mode="eval").body)

    def _add(self, op, args, data=None):
        self.entries.append([op, args, data])
        return len(self.entries) - 1

    def _node(self, tree):
        match tree:
            case ast.Constant(value):
                return self._add("sum", [], [str(Fraction(str(value)))])
            case ast.Name(name):
                return self._add("pi", []) if name == "pi" else self._add("var", [], "xyzw".index(name))
            case ast.Call(ast.Name(name), args):
                return self._add(name, [self._node(a) for a in args])
            case ast.UnaryOp(ast.USub(), a):
                return self._add("sum", [self._node(a)], ["0", "-1"])
            case ast.BinOp(a, ast.Pow(), b):
                return self._add("power", [self._node(a)], str(Fraction(ast.unparse(b))))
            case ast.BinOp(a, ast.Mult(), b):
                return self._add("mul", [self._node(a), self._node(b)])
            case ast.BinOp(a, ast.Div(), b):
                return self._add("mul", [self._node(a), self._add("power", [self._node(b)], "-1")])
            case ast.BinOp(a, ast.Add() | ast.Sub() as op, b):
                signs = ["0", "1", "1" if isinstance(op, ast.Add) else "-1"]
                return self._add("sum", [self._node(a), self._node(b)], signs)
        raise ValueError(ast.unparse(tree))


def box(*sides):
    return [[None if abs(t) == INF else float(t) for t in side] for side in sides]


def doubles(values):
    return base64.b64encode(struct.pack(f"<{len(values)}d", *values)).decode()


# A plan is one of these, or a tree.


def lift(expression, side, proof):
    table = Table()
    table(expression)
    return {"rule": "lift", "nodes": table.entries, "side": box(side)[0], "proof": proof}


def rewrite(proof, identities=(), logarithms=()):
    """An identity is (old, new, opaque, ...)."""
    table = Table()
    step = {"identities": [list(map(table, each)) for each in identities], "logarithms": list(map(table, logarithms))}
    return {"rule": "rewrite", "nodes": table.entries, **step, "proof": proof}


def block(objective, bound, proof, constraints=(), outside=None):
    found = {"objective": objective, "bound": float(bound), "constraints": list(constraints), "proof": proof}
    return found if outside is None else {**found, "outside": outside}


def transfer(variable, knots, *functions):
    """A function is (the block that gains it, the block that loses it, its values)."""
    functions = [[gains, loses, doubles(values)] for gains, loses, values in functions]
    return {"variable": variable, "knots": doubles(knots), "functions": functions}


def rest(slack, sides, proof):
    return {"slack": float(slack), "box": box(*sides), "proof": proof}


def sum_of(*blocks, transfers=(), rest=None):
    table = Table()
    blocks = [{**each, "objective": table(each["objective"])} for each in blocks]
    return {"rule": "sum", "nodes": table.entries, "blocks": blocks, "transfers": list(transfers), "rest": rest}


def convex_plan(centre, weights=None, shifts=None, penalty=0):
    weights = [[row, str(weight)] for row, weight in (weights or {0: 1}).items()]
    shifts = list(map(float, shifts or [0] * len(centre)))
    centre = list(map(str, centre))
    return {"rule": "convex", "centre": centre, "shifts": shifts, "weights": weights, "penalty": float(penalty)}


def regions(*proofs):
    return {"rule": "regions", "proofs": list(proofs)}


def region(*sides, centre=None, modulus=1):
    unique = None if centre is None else {"centre": list(map(str, centre)), "modulus": float(modulus)}
    return {"box": [list(map(str, side)) for side in sides], "unique": unique}


def cover(threshold, regions, proof):
    return {"threshold": float(threshold), "regions": list(regions), "proof": proof}


def _without_trees(plan, found):
    """The plan as the header holds it. Its trees' chunks are added to `found` in the file's order."""
    if plan is None:
        return None
    if isinstance(plan, list):
        found += chunks(plan)
        return {"rule": "tree"}
    plan = dict(plan)
    for key, value in plan.items():
        if key in ("proof", "outside", "rest"):
            plan[key] = _without_trees(value, found)
        elif key in ("blocks", "proofs"):
            plan[key] = [_without_trees(each, found) for each in value]
    return plan


def problem(objective, bounds, *constraints, sense="minimize"):
    """The text of a problem in x, y, z, w."""
    variables = {name: list(map(str, side)) for name, side in zip("xyzw", bounds, strict=False)}
    return json.dumps({"variables": variables, sense: objective, "subject_to": list(constraints)})


def frame(kind, payload, children=0):
    return struct.pack("<cQI", kind, len(payload), children) + payload


def sealed(frames, first_line=b"boxproof certificate 1\n"):
    body = first_line + b"".join(frames) + frame(b"E", b"")
    return body + hashlib.sha256(body).digest()


class Certificate(NamedTuple):
    header: dict
    chunks: list  # (bytes before compression, number of children)

    def frames(self):
        header = frame(b"H", zlib.compress(json.dumps(self.header).encode()))
        return [header, *(frame(b"C", zlib.compress(data), children) for data, children in self.chunks)]

    def __bytes__(self):
        return sealed(self.frames())

    def changed(self, **fields):
        return self._replace(header={**self.header, **fields})

    def claiming(self, **fields):
        return self.changed(claim={**self.header["claim"], **fields})


def unpacked(data):
    """The header and chunks of an honest file."""
    position, frames = data.index(b"\n") + 1, []
    while data[position : position + 1] in (b"H", b"C"):
        _, size, children = struct.unpack_from("<cQI", data, position)
        frames.append((zlib.decompress(data[position + 13 : position + 13 + size]), children))
        position += 13 + size
    return Certificate(json.loads(frames[0][0]), frames[1:])


def certificate(
    objective, bounds, lower, proof, *, constraints=(), upper="inf", witness=None, root=None, cover=None,
    sense="minimize", status="gap", eq_eps="1e-8",
):  # fmt: skip
    """A claim that lower <= f* <= upper. The root box is the bounds, unless those are not doubles."""
    found, claim = [], {"lower": str(lower), "upper": str(upper), "status": status}
    header = {
        "problem": {"text": problem(objective, bounds, *constraints, sense=sense), "parameters": {}, "origin": "made"},
        "claim": {**claim, "eps": "1e-8", "rel_eps": "1e-13", "eq_eps": eq_eps},
        "precision": 64,
        "witness": witness and list(map(str, witness)),
        "box": box(*(root or bounds)),
        "cover": _without_trees(cover, found),
        "proof": _without_trees(proof, found),
    }
    return Certificate(header, found)
