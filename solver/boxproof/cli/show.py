"""Print what a certificate claims and what its proof is made of. The proof is read, but NOT checked."""

import argparse
import json
import math
import os
import sys
from typing import Any

from boxproof_check.errors import Rejected, printable
from boxproof_check.statement import as_json, in_words

from ..publish.proof import REASONS, Proof, Tally, open_proof
from . import arguments
from .session import Exit, Session
from .terminal import print_columns, print_json

EXAMPLES = """
  boxproof show eggholder-5.bxp
  boxproof show eggholder-2.bxp --leaves | head

exit codes: 0 the file can be read; 1 it is damaged or no certificate"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.bxp", help="the certificate")
    parser.add_argument("--leaves", action="store_true", help="list each discarded box with its reason, as JSON lines")
    arguments.add_json(parser)


def run(args: argparse.Namespace, session: Session) -> int:
    try:
        with open_proof(args.file) as proof:
            if args.leaves:
                _print_leaves(proof)
            elif args.json:
                print_json(_as_json(proof, args.file))
            else:
                _print_words(proof, args.file)
    except Rejected as error:
        raise Rejected(f"{printable(args.file)}: rejected: {error}") from None
    return Exit.DONE


def _print_leaves(proof: Proof) -> None:
    for tree, goal in enumerate(proof.goals):
        for step in proof.leaves(tree):
            sides = [[end if math.isfinite(end) else str(end) for end in side] for side in step.box]
            leaf = {"reason": step.rule, "box": dict(zip(goal.names, sides, strict=True))}
            if step.rule == "bound":
                leaf["form"] = step.hints[0].name
            elif step.rule == "infeasible":
                leaf["constraint"] = goal.rows[step.hints[0]].label
            elif step.rule == "descent":
                leaf["variable"] = goal.names[step.hints[0]]
            sys.stdout.write(json.dumps({**leaf, "depth": step.depth, "tree": tree + 1}) + "\n")


def _as_json(proof: Proof, name: str) -> dict[str, Any]:
    tally = Tally.of(proof)
    return {
        **as_json(proof.claim),
        "verified": False,
        "leaves": tally.leaves.total(),
        "reasons": dict(tally.leaves.most_common()),
        "nodes": dict(tally.nodes.most_common()),
        "depth": tally.depth,
        "trees": len(proof.goals),
        "chunks": len(proof.container.chunks),
        "bytes": os.path.getsize(name),
        "structure": proof.structure(),
        "notes": proof.notes(),
        "certificate": name,
    }


def _print_words(proof: Proof, name: str) -> None:
    tally, notes = Tally.of(proof), proof.notes()
    total = tally.leaves.total()
    print(in_words(proof.claim, "Unchecked claim"))
    print(f"Nothing above has been proved by this command. Run: boxproof check {printable(name)}\n")
    rows = [
        ("File", f"{os.path.getsize(name):,} bytes, SHA-256 {proof.claim.sha256}"),
        ("Tolerance", f"eps {proof.claim.eps:g}, rel-eps {proof.claim.rel_eps:g}"),
        *(("" if k else "Structure", phrase) for k, phrase in enumerate(proof.structure() or ["none"])),
        ("Trees", f"{len(proof.goals):,}, in {len(proof.container.chunks):,} chunks"),
        ("Depth", f"{tally.depth:,}"),
        ("Nodes", ", ".join(f"{count:,} {rule}" for rule, count in tally.nodes.most_common()) or "none"),
        ("Leaves", f"{total:,}"),
    ]
    print_columns(rows)
    width = len(f"{total:,}")
    print_columns(
        (
            (f"{count:>{width},}", f"{count / total:>6.1%}", reason, REASONS[reason])
            for reason, count in tally.leaves.most_common()
        ),
        "  ",
    )
    if notes:
        print("\nThe solver's notes, which are no part of the proof:")
        print_columns(((key, "; ".join(v) if isinstance(v, list) else str(v)) for key, v in notes.items()), "  ")
