"""From the words of a command line to an exit code. Every failure becomes one message here."""

import argparse
import os
import signal
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

from boxproof_check import __version__
from boxproof_check.errors import ProblemError, Rejected, printable
from boxproof_check.language.document import suggestion

from .. import mpi
from .session import Exit, Interrupted, Session, Signals
from .terminal import print_json, tell

# Each has a module of its name, with `add_arguments`, `run`, `EXAMPLES` and a docstring for its help.
COMMANDS = {
    "solve": "solve a problem, write its certificate, check it and print the result",
    "check": "replay a certificate and print the theorem that it proves",
    "show": "the claim and the statistics of a certificate, without checking it",
    "list": "the built-in problems",
    "convert": "translate a Minibex or AMPL file into the problem language",
    "search": "look for a minimum without proving anything",
    "table": "check certificates and print a table of their optima",
    "audit": "judge published minima against certified ones",
    "report": "write one self-contained HTML page about a proof",
}

_LISTED = "\n".join(f"  {name:<9}{summary}" for name, summary in COMMANDS.items())
HELP = f"""\
usage: boxproof COMMAND [options]

Find global minima, with certificates that a small, separate checker replays.

commands:
{_LISTED}

options:
  -h, --help   show this help; 'boxproof COMMAND --help' shows a command's
  --version    show the version

examples:
  boxproof solve eggholder -p n=5
  boxproof solve model.yaml --eps 1e-6 -o model.bxp
  boxproof check eggholder-5.bxp

exit codes: 0 done; 1 a certificate is rejected or a claim refuted; 2 bad input; 3 a certified gap is left"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments: -"):
            message += suggestion(message.split()[2].partition("=")[0], self._option_string_actions)
        raise ProblemError(f"{self.prog}: {printable(message)}{'' if message.endswith('?') else '; see --help'}")


def run_program(argv: list[str]) -> int:
    """As `run`, for a process of its own: it takes over the signals, and joins an MPI job if it is in one."""
    _prepare_streams()
    signals = Signals()
    signals.install()
    if not mpi.launched():
        return run(argv, Session(signals))
    signals.echo_seconds = mpi.ECHO_SECONDS
    mpi.leave(mpi.run(lambda cluster: run(argv, Session(signals, cluster)), lambda: signals.count > 0, tell))


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream: Any = getattr(sys, name)
        if stream is None:  # closed by the shell
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        else:
            stream.reconfigure(errors="backslashreplace")


def run(argv: list[str], session: Session | None = None) -> int:
    try:
        code = _explained(argv, session or Session(Signals()))
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has seen enough
        return Exit.SIGNALLED + getattr(signal, "SIGPIPE", 13)
    except OSError as error:
        tell(f"boxproof: {printable(str(error.filename or 'standard output'))}: {error.strerror or error}")
        return Exit.BAD_INPUT
    return code


def _explained(argv: list[str], session: Session) -> int:
    code: int
    try:
        return _dispatch(argv, session)
    except ProblemError as error:
        status, code, reason = "error", Exit.BAD_INPUT, str(error)
    except KeyboardInterrupt as error:
        number = error.number if isinstance(error, Interrupted) else signal.SIGINT
        status, code, reason = "interrupted", Exit.SIGNALLED + number, "boxproof: interrupted"
    except Rejected as error:
        status, code, reason = "rejected", Exit.REJECTED, str(error)
    except OSError:
        raise
    except Exception as error:
        if os.environ.get("BOXPROOF_DEBUG"):
            raise
        status, code, reason = "error", Exit.FAILED, f"boxproof: {_failure(error)}"
    tell(reason)
    if "--json" in argv:
        print_json({"status": status, "verified": False, "reason": reason})
    return code


def _failure(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, mpi.RankError):
        return printable(str(error))
    cause = printable(f"{type(error).__name__}: {error}")[:500]
    if isinstance(error, ImportError):
        return f"the installation is incomplete ({cause})"
    return f"internal error ({cause}); set BOXPROOF_DEBUG=1 to see where"


def _dispatch(argv: list[str], session: Session) -> int:
    if not argv:
        tell(HELP)
        return Exit.BAD_INPUT
    name, *rest = argv
    if name == "help" and rest[:1] and rest[0] in COMMANDS:
        name, rest = rest[0], ["--help"]
    if name in ("-h", "--help", "help", "--version"):
        print(f"boxproof {__version__}" if name == "--version" else HELP)
        return Exit.DONE
    if name not in COMMANDS:
        way_out = suggestion(name, COMMANDS) or f"; the first word is one of {', '.join(COMMANDS)}"
        raise ProblemError(f"boxproof: unknown command '{printable(name)}'{way_out}")
    command = import_module(f"{__package__}.{name}")
    parser = _Parser(
        f"boxproof {name}",
        description=command.__doc__,
        epilog=f"examples:{command.EXAMPLES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.add_arguments(parser)
    with suppress(SystemExit):  # which is how --help ends
        return int(command.run(parser.parse_args(rest), session))
    return Exit.DONE
