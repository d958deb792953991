"""Rebuild the certificates that manifest.yaml lists, and README.md, the table of what they prove.

    python certificates/rebuild.py [PATTERN ...] [--missing]

With patterns, such as 'rana-*', or with --missing, only those are solved again. The table always comes from checking
every file, so that is where each is verified. The exit code is 1 if one has a gap or is rejected.
"""

import argparse
import fnmatch
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import yaml

FOLDER = Path(__file__).resolve().parent
PUBLISHED = FOLDER.parent / "examples" / "published-minima.csv"
BOXPROOF = [sys.executable, "-m", "boxproof"]
MAX_BYTES = 40_000_000
INTRODUCTION = """# Certificates

Each file proves the global minimum of a built-in problem. `boxproof check FILE.bxp` replays one and prints its theorem,
and `boxproof table certificates` checks them all. The column Published judges the value that a paper prints, and
**new** marks a result beyond the papers. `python certificates/rebuild.py` makes the files and this page from
[manifest.yaml](manifest.yaml).

"""


class Entry(NamedTuple):
    name: str
    words: list[str]  # for `boxproof solve`
    too_large: bool


def entries(folder=FOLDER):
    for item in yaml.safe_load((folder / "manifest.yaml").read_text(encoding="utf-8")):
        for n in item.get("n", [None]):
            name, size = (item["problem"], []) if n is None else (f"{item['problem']}-{n}", ["-p", f"n={n}"])
            words = [item["problem"], *size, *map(str, item.get("options", []))]
            yield Entry(item.get("name", name), words, item.get("too_large", False))


def solved(entry, folder):
    """A certificate is replaced only by a finished one."""
    with tempfile.TemporaryDirectory(dir=folder, prefix=".") as scratch:
        draft, started = Path(scratch, "draft.bxp").absolute(), time.perf_counter()
        command = [*BOXPROOF, "solve", *entry.words, "--no-check", "-o", draft]
        if subprocess.run(command, stdout=subprocess.DEVNULL, cwd=FOLDER.parent).returncode:
            print(f"{entry.name}: not solved", file=sys.stderr)
            return False
        print(f"{entry.name}: {time.perf_counter() - started:.1f} s, {draft.stat().st_size:,} bytes", flush=True)
        os.replace(draft, folder / f"{entry.name}.bxp")
        return True


def tabulated(large, folder):
    table = subprocess.run([*BOXPROOF, "table", folder, "--published", PUBLISHED], stdout=subprocess.PIPE)
    if table.returncode:
        return False
    page = INTRODUCTION + table.stdout.decode().replace("| new ", "| **new** ")
    if large:
        page += "\n## Too large to keep here\n\nEach command makes a certificate and checks it.\n\n```sh\n"
        page += "".join(f"boxproof solve {' '.join(entry.words)}\n" for entry in large) + "```\n"
    (folder / "README.md").write_text(page, encoding="utf-8")
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("patterns", nargs="*", default=["*"], metavar="PATTERN")
    parser.add_argument("--missing", action="store_true", help="keep the files that exist")
    parser.add_argument("--no-table", action="store_true", help="only solve, and check nothing")
    parser.add_argument("--folder", type=Path, default=FOLDER, help="of the manifest and the files (default: this one)")
    args = parser.parse_args()
    listed = list(entries(args.folder))
    kept = {args.folder / f"{entry.name}.bxp": entry for entry in listed if not entry.too_large}
    if strays := sorted(set(args.folder.glob("*.bxp")) - set(kept)):
        sys.exit(f"{strays[0]}: the manifest does not keep this file; remove it or list it")
    wanted = [
        entry
        for path, entry in kept.items()
        if any(fnmatch.fnmatch(entry.name, pattern) for pattern in args.patterns)
        and not (args.missing and path.exists())
    ]
    failures = sum(not solved(entry, args.folder) for entry in wanted)
    failures += not args.no_table and not tabulated([entry for entry in listed if entry.too_large], args.folder)
    if (size := sum(path.stat().st_size for path in kept if path.exists())) > MAX_BYTES:
        sys.exit(f"The certificates take {size:,} bytes, over {MAX_BYTES:,}; mark the largest as too_large")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
