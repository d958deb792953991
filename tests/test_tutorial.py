"""The tutorial, run as written in an empty folder."""

import os
import re
import subprocess
import sys

from support import ROOT


def test_the_tutorial_works_as_written(tmp_path):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL)
    environment = {**os.environ, "PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])}
    printed = ""
    for language, text in blocks:
        if language == "yaml":
            (tmp_path / "ripple.yaml").write_text(text)
            continue
        command = ["sh", "-e", "-c", text] if language == "sh" else [sys.executable, "-c", text]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    assert printed.count("Theorem (optimal)") == 4
    assert "sum: 9 blocks" in printed and ": unique" in printed
    assert (tmp_path / "optima.tex").read_text().count("ripple") == 3
    assert "<svg" in (tmp_path / "ripple.html").read_text()
