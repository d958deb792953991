"""The `boxproof` command. Only the module of the chosen command is imported, since whole runs are short."""

import gc
import os
import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. Without `argv`, this is the program, and it ends the process."""
    if argv is not None:
        from .dispatch import run

        return run([*argv])
    # Matrices here are small, and a pool of BLAS threads takes longer to start than most problems to solve.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    sys.setswitchinterval(0.0005)  # a worker idles until the thread that feeds it gets the interpreter
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    try:
        from .dispatch import run_program

        code = run_program(sys.argv[1:])
    except KeyboardInterrupt:  # before the handlers were in place
        code = 130
    os._exit(code)  # all is flushed and closed, and tearing down NumPy and LLVM takes as long as a small proof
