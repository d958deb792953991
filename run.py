"""Run boxproof from this checkout. The first run installs what it needs into .venv.

python3 run.py solve eggholder -p n=5     any boxproof command; --help lists them
python3 run.py test [PYTEST ARGUMENTS]    the tests, on all cores
python3 run.py install                    only install, with the tools for development
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
COMPILE = "import boxproof.driver, boxproof.kernels.compiled as kernels; kernels.ensure_compiled()"


def call(command, failure):
    """Its output goes to standard error, since standard output may have to hold nothing but JSON."""
    if subprocess.run(command, stdin=subprocess.DEVNULL, stdout=sys.stderr).returncode:
        sys.exit(f"run.py: {failure}")


def create_environment():
    has_pip = PYTHON.exists() and not subprocess.run([PYTHON, "-c", "import pip"], capture_output=True).returncode
    if has_pip:
        return
    if (VENV / "pyvenv.cfg").exists():  # left half made, or by a Python that has gone
        shutil.rmtree(VENV)
    call([sys.executable, "-m", "venv", VENV], "cannot create .venv; on Debian and Ubuntu, install python3-venv")


def install(for_tests):
    """Unless that was done for this pyproject.toml, in this place."""
    digest = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()[:16]
    full, plain = VENV / f"installed-{digest}-test", VENV / f"installed-{digest}"
    if PYTHON.exists() and (full.exists() or (plain.exists() and not for_tests)):
        return
    print(f"Installing into {VENV}. This happens once.", file=sys.stderr, flush=True)
    create_environment()
    target = f"{ROOT}[test]" if for_tests else ROOT
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    call([*pip, "--editable", target], "pip could not install the dependencies; its messages are above")
    for stale in VENV.glob("installed-*"):
        stale.unlink()
    (full if for_tests else plain).touch()


def become(*arguments):
    """So that signals, and the exit code, are the command's own."""
    command = [str(PYTHON), *arguments]
    if os.name == "nt":
        sys.exit(subprocess.run(command).returncode)
    os.execv(PYTHON, command)


def main(words):
    if sys.version_info < (3, 11):  # noqa: UP036 - any Python may start this file
        sys.exit(f"run.py: boxproof needs Python 3.11 or later, and this is {sys.version.split()[0]}")
    if not words:
        sys.exit(__doc__)
    install(for_tests=words[0] in ("test", "install"))
    if words[0] == "test":
        os.chdir(ROOT)
        call([PYTHON, "-c", COMPILE], "the kernels do not compile")  # once, and not under some test's time limit
        become("-m", "pytest", "--numprocesses=auto", "--dist=worksteal", *words[1:])
    elif words[0] != "install":
        become("-P", "-m", "boxproof", *words)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
