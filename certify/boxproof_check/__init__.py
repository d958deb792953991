"""The trusted checker of boxproof certificates."""

__version__ = "1.0.0"
