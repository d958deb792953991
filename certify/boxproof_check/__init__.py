"""The trusted checker of boxproof certificates. It needs only python-flint and PyYAML."""

from .claim import Theorem
from .errors import ProblemError, Rejected
from .replay import check

__all__ = ["ProblemError", "Rejected", "Theorem", "check"]
__version__ = "1.0.0"
