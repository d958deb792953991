"""Searches for good feasible points. They give upper bounds, and prove nothing about the minimum."""

from .differential import DifferentialEvolution
from .genetic import GeneticAlgorithm
from .landscape import Landscape
from .polishing import multipliers, polish
from .searching import METHODS, SearchResult, search

__all__ = [
    "METHODS",
    "DifferentialEvolution",
    "GeneticAlgorithm",
    "Landscape",
    "SearchResult",
    "multipliers",
    "polish",
    "search",
]
