"""Runs the checker on a certificate that is in memory."""

import tempfile
from pathlib import Path

import boxproof_check


def checked(certificate, workers=1, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "made.bxp")
        path.write_bytes(bytes(certificate))
        return boxproof_check.check(path, workers=workers, **options)


def reason(certificate, **options):
    """Why it is rejected, or "accepted"."""
    try:
        checked(certificate, **options)
    except boxproof_check.Rejected as error:
        return str(error)
    return "accepted"
