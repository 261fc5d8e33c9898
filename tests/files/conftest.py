import subprocess
import sys
import textwrap

import pytest


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file of the given name, and returns its path."""

    def write(name, contents):
        path = tmp_path / name
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path

    return write


@pytest.fixture
def python(tmp_path):
    """Runs a script in a new interpreter, in the test's folder, and returns what it printed."""

    def run(script, stdin=b""):
        source = "import numpy as np, simcache as sc\n" + textwrap.dedent(script)
        done = subprocess.run(
            [sys.executable, "-c", source],
            input=stdin,
            cwd=tmp_path,
            capture_output=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode().splitlines()

    return run
