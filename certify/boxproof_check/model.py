"""A problem, once read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from .graph import Graph


class Variable(NamedTuple):
    name: str  # as printed: "t", "x[1]"
    lower: int | None  # a node without variables, or None for no bound
    upper: int | None


class Constraint(NamedTuple):
    """`node <= 0`, `node == 0` within eq-eps, or only that the node is defined."""

    node: int
    kind: Literal["<=", "==", "defined"]
    label: str  # for messages


@dataclass(frozen=True, repr=False)
class Problem:
    """A point is feasible if it is within the bounds, the objective is defined and the constraints hold."""

    text: str  # the YAML source
    overrides: Mapping[str, str]  # the parameters given beside the text, each as YAML text
    name: str
    description: str
    source: str
    parameters: Mapping[str, str]  # every scalar parameter's value in force, as text
    graph: Graph = field(compare=False)
    variables: tuple[Variable, ...]
    objective: int  # to be minimised: already negated under `maximize`
    maximize: bool
    constraints: tuple[Constraint, ...]

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.variables)} variables>"
