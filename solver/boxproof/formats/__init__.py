"""Loads problems: built-in names, YAML, Minibex and AMPL files.

Python functions are traced by `boxproof.formats.tracing`, which is not imported here because it needs NumPy.
"""

from .loading import Loaded, builtin_names, load, load_with_hints, translate
from .source import Translation

__all__ = ["Loaded", "Translation", "builtin_names", "load", "load_with_hints", "translate"]
