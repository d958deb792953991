"""Searches for good feasible points. They give upper bounds, and prove nothing about the minimum."""

from .differential import DifferentialEvolution
from .genetic import GeneticAlgorithm
from .landscape import Landscape
from .polishing import multipliers, polish

__all__ = ["DifferentialEvolution", "GeneticAlgorithm", "Landscape", "multipliers", "polish"]
