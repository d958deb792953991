"""The ways in which reading or checking fails."""


class ProblemError(ValueError):
    """A problem or an option is malformed. The message names the place and the cause."""


class Rejected(Exception):
    """The certificate does not prove its claim. The message names the first step that failed."""


class Unproved(Rejected):
    """A condition of a rule could not be established, perhaps for lack of precision."""


def require(condition: bool, message: str) -> None:
    if not condition:
        raise Unproved(message)


def well_formed(condition: bool, message: str) -> None:
    if not condition:
        raise Rejected(message)


def printable(text: str) -> str:
    """Text from a file, with every control character escaped so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
