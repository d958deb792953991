"""Small problems for the tests of `boxproof.evolution`."""

from boxproof.evolution.subjects import Modelled
from boxproof.formats import load
from boxproof_check.language import parse_problem


def written(objective, constraints=(), sense="minimize", **bounds):
    lines = ["variables:", *(f"  {name}: [{side}]" for name, side in bounds.items()), f"{sense}: {objective}"]
    if constraints:
        lines += ["subject_to:", *(f"  - {constraint}" for constraint in constraints)]
    return parse_problem("\n".join(lines))


def landscape(objective, constraints=(), **bounds):
    return Modelled(written(objective, constraints, **bounds), 1e-8).landscape


def loaded(problem, **parameters):
    return Modelled(load(problem, parameters), 1e-8).landscape
