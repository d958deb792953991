"""Fuzzes the AMPL .nl reader: python tests/fuzz/nl.py -max_total_time=60 CORPUS_FOLDER

The reader may only raise ProblemError, and the problem language must understand what it writes.
"""

import re
import sys

import atheris

with atheris.instrument_imports(include=["boxproof.formats"]):
    from boxproof.formats.nl import translate_nl
    from boxproof_check.errors import ProblemError
    from boxproof_check.language import decode, parse_problem

# Only the language can judge constants that are not rational.
ABOUT_CONSTANTS = re.compile("of constants is undefined|limit|cannot tell whether|above its upper bound")


def one_input(data):
    try:
        translation = translate_nl(decode(data, "fuzz"), "fuzz", "fuzz")
    except ProblemError:
        return
    try:
        parse_problem(translation.text)
    except ProblemError as error:
        if not ABOUT_CONSTANTS.search(str(error)):
            raise


if __name__ == "__main__":
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
