"""A whole certified run: from a problem to a certificate on disk."""

from .run import Outcome, Progress, certify

__all__ = ["Outcome", "Progress", "certify"]
