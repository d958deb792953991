"""Finds a problem by its built-in name or its path, and reads it in the format that its suffix names."""

import numbers
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from boxproof_check.errors import ProblemError, printable
from boxproof_check.language import decode, parse_problem, read_problem
from boxproof_check.language.document import suggestion
from boxproof_check.model import Problem

from .source import Translation, quoted, read_bytes

_NATIVE, _MINIBEX, _NL = (".yaml", ".yml"), (".bch", ".mbx"), (".nl",)
_SUFFIXES = ", ".join(_NATIVE + _MINIBEX + _NL)


class Loaded(NamedTuple):
    problem: Problem
    notices: tuple[str, ...] = ()
    start: list[float] | None = None  # in the order of `problem.variables`; it need not be feasible


def load(problem: str | os.PathLike[str] | Problem, parameters: Mapping[str, object] | None = None) -> Problem:
    """The problem with that built-in name or in that file, with some of its parameters replaced."""
    return load_with_hints(problem, parameters).problem


def load_with_hints(
    problem: str | os.PathLike[str] | Problem, parameters: Mapping[str, object] | None = None
) -> Loaded:
    """As `load`, with the notices and the starting point of a translated file."""
    overrides = {name: _parameter_text(name, value) for name, value in (parameters or {}).items()}
    if isinstance(problem, Problem):
        if not overrides:
            return Loaded(problem)
        return Loaded(parse_problem(problem.text, {**problem.overrides, **overrides}, problem.name))
    path = _locate(problem)
    if path.suffix.lower() in _NATIVE:
        return Loaded(read_problem(path, overrides))
    if overrides:
        name = quoted(next(iter(overrides)))
        raise ProblemError(f"{printable(str(path))}: cannot set {name}: only YAML problems have parameters")
    text, notices, start = translate(path)
    return Loaded(parse_problem(text, {}, f"{path} (as translated)"), notices, start)


def translate(path: str | os.PathLike[str]) -> Translation:
    """A problem file in the problem language. The text does not depend on the file's directory."""
    path = _locate(path)
    if path.suffix.lower() in _NL:
        from .nl import translate_nl_file

        return translate_nl_file(path)
    text = decode(read_bytes(path), str(path))
    if path.suffix.lower() in _NATIVE:
        return Translation(text)
    from .minibex import translate_minibex

    return translate_minibex(text, str(path), path.stem)


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _builtin_folder().glob("*.yaml"))


def _builtin_folder() -> Path:
    package = Path(__file__).resolve().parents[1]
    installed = package / "problems"
    return installed if installed.is_dir() else package.parents[1] / "problems"


def _locate(problem: str | os.PathLike[str]) -> Path:
    if not isinstance(problem, str | os.PathLike):
        raise ProblemError(f"a problem is a built-in name, a path or a Problem, not {type(problem).__name__}")
    path, shown = Path(problem), printable(os.fspath(problem))
    if path.suffix.lower() in _NATIVE + _MINIBEX + _NL:
        if "\0" in str(path):
            raise ProblemError(f"{shown}: no such file")
        return path
    names = builtin_names()
    if os.fspath(problem) in names:
        return _builtin_folder() / f"{path}.yaml"
    if os.path.isfile(path) or path.suffix:
        raise ProblemError(f"{shown}: the name of a problem file must end in one of {_SUFFIXES}")
    nearby = [f"{path}{suffix}" for suffix in _NATIVE + _MINIBEX + _NL if os.path.isfile(f"{path}{suffix}")]
    stem, _, size = str(path).rpartition("-")
    if stem in names and size.isdigit() and not nearby:
        hint = f"; did you mean '{stem}' with the parameter n={printable(size)}?"
    else:
        hint = suggestion(str(path), nearby or names) or "; 'boxproof list' shows the built-in problems"
    raise ProblemError(f"{quoted(os.fspath(problem))} is neither a built-in problem nor a problem file{hint}")


def _parameter_text(name: str, value: object, depth: int = 0) -> str:
    """A value as YAML text. `str` of a float, NumPy's too, is the shortest decimal that reads back as it."""
    if isinstance(value, str):
        return value if depth == 0 or not set(value) & set(",[]") else f"'{value}'"
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            return str(value)
        except ValueError:
            raise ProblemError(f"parameter {quoted(name)} has too many digits") from None
    if getattr(value, "shape", None) == () and hasattr(value, "__getitem__"):  # a NumPy array of no dimension
        value = value[()]
        if isinstance(value, numbers.Real):
            return str(value)
    if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes | set | frozenset) and depth < 8:
        return f"[{', '.join(_parameter_text(name, item, depth + 1) for item in value)}]"
    raise ProblemError(f"parameter {quoted(name)} must be a number, a string or a list, not {type(value).__name__}")
