"""The certificate file of a run: what was there before, and what a resumed run starts from."""

import itertools
import math
import os
import shutil
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from boxproof_check import ProblemError, Rejected
from boxproof_check.claim import MIN_PRECISION, problem_of, same_problem, theorem_of
from boxproof_check.container import Container, parse_header
from boxproof_check.errors import printable
from boxproof_check.model import Problem
from boxproof_check.worker import rejecting

from ..options import Options
from ..proof import annex, claims, files
from ..proof.chunks import Chunk, Json, Proof, Spool, State
from ..proof.claims import Witness


class Output:
    """A file that is already at the path is kept beside it until the new proof is finished."""

    def __init__(self, path: Path, resume: Path | None) -> None:
        self.path = path
        self.aside: Path | None = None
        self._foreign = path.is_file() and not (resume is not None and resume.samefile(path))

    def write(self, header: Json, trees: Sequence[Chunk], state: State | None) -> None:
        if self._foreign:
            names = (self.path.with_name(f"{self.path.name}.previous{k if k > 1 else ''}") for k in itertools.count(1))
            self.aside = next(name for name in names if not name.exists())
            try:
                os.link(self.path, self.aside)
            except OSError:  # not every file system has links
                shutil.copyfile(self.path, self.aside)
            self._foreign = False
        files.write(self.path, header, trees, None if state is None else annex.parts_of(state))
        if self.aside is not None and header["claim"]["status"] != "gap":
            self.aside.unlink(missing_ok=True)


class Earlier(NamedTuple):
    proof: Proof = Proof()
    point: list[float] | None = None
    witness: Witness | None = None
    state: State | None = None
    seconds: float = 0.0


def earlier_run(path: Path, problem: Problem, options: Options, folder: Path) -> Earlier:
    try:
        with rejecting(), open(path, "rb") as file:
            container = Container(file)
            header, spool = parse_header(container.header), Spool(folder)
            stored = problem_of(header)
            if not same_problem(stored, problem):
                raise Rejected(f"it is about another problem, {stored.name} {dict(stored.parameters) or ''}".strip())
            theorem, notes = theorem_of(header, stored), header["notes"]
            if theorem.eq_eps not in (None, options.eq_eps):
                raise Rejected(f"its equalities hold within {theorem.eq_eps:g}; give the same --eq-eps")
            point, witness, proof = None, None, Proof()
            if theorem.point is not None:
                point = [float(value) for value in theorem.point.values()]
                witness = claims.evaluated(problem, header["witness"], options.eq_eps, MIN_PRECISION)
            # A plan numbers the constraints, which an equal problem may list in another order.
            if header["cover"] is None and (stored.text, stored.overrides) == (problem.text, problem.overrides):
                lower = claims.claimed(header, problem.maximize)[0]
                bound = float(notes.get("bound", lower))
                trees = files.trees_of(container, spool, int(notes.get("leaves", 0)))
                proof = Proof(
                    bound if Decimal(bound) >= lower else math.nextafter(bound, -math.inf), header["proof"], trees
                )
            state = container.annex and annex.read(file, container.annex.offset, container.annex.size, spool)
            return Earlier(
                proof,
                point,
                witness,
                state if proof.plan or not header["proof"] else None,
                float(notes.get("seconds", 0.0)),
            )
    except Rejected as error:
        raise ProblemError(f"--resume {printable(str(path))}: {error}") from None
