import functools
import json
import subprocess
import sys
import textwrap

import pandas as pd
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


@pytest.fixture
def saved(tmp_path):
    """Saves records in a form, and returns what `read_trace` is to be given."""

    def save(form, records):
        path, frame = tmp_path / f"log.{form}", pd.DataFrame(records)
        if form == "jsonl":
            path.write_text("".join(json.dumps(record) + "\n" for record in records))
        elif form == "json":
            path.write_text(json.dumps(records, indent=2))
        elif form == "csv":
            nested = frame.map(lambda v: json.dumps(v) if isinstance(v, list | dict) else v)
            nested.to_csv(path, index=False)
        elif form == "parquet":
            frame.to_parquet(path)
        return frame if form == "frame" else path

    return save


@pytest.fixture(params=["jsonl", "json", "csv", "parquet", "frame"])
def table(request, saved):
    """Saves records in each form of table in turn."""
    return functools.partial(saved, request.param)


@pytest.fixture(params=["jsonl", "json", "csv", "parquet"])
def file(request, saved):
    """Saves records in each form of file in turn."""
    return functools.partial(saved, request.param)
