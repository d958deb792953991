"""Global minima with certificates that a small, separate checker replays.

    >>> import boxproof
    >>> boxproof.solve("eggholder").status
    'optimal'

Each name is imported when it is first used, so that the commands which need no solver never load one.
"""

TYPE_CHECKING = False  # importing `typing` for this would cost every command some milliseconds
if TYPE_CHECKING:
    from boxproof_check import ProblemError, Rejected, __version__
    from boxproof_check.model import Problem

    from .api import Result, minimize, solve
    from .evolution import SearchResult, search
    from .formats import load
    from .formats.tracing import TraceError, trace

__all__ = [
    "Problem",
    "ProblemError",
    "Rejected",
    "Result",
    "SearchResult",
    "TraceError",
    "__version__",
    "load",
    "minimize",
    "search",
    "solve",
    "trace",
]

_HOMES = {
    "boxproof.api": ("Result", "minimize", "solve"),
    "boxproof.evolution": ("SearchResult", "search"),
    "boxproof.formats": ("load",),
    "boxproof.formats.tracing": ("TraceError", "trace"),
    "boxproof_check": ("ProblemError", "Rejected", "__version__"),
    "boxproof_check.model": ("Problem",),
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        from importlib import import_module

        for module, names in _HOMES.items():
            if name in names:
                value = globals()[name] = getattr(import_module(module), name)
                return value
        raise AttributeError(f"module 'boxproof' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
