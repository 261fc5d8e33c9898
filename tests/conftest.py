import hashlib
import json
import os
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from simcache._cli import main

TESTS = Path(__file__).resolve().parent

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_store(tmp_path_factory, monkeypatch, request):
    """No test sees the user's stored vectors, another test's, or the user's key."""
    name = hashlib.sha256(request.node.nodeid.encode()).hexdigest()
    monkeypatch.setenv("SIMCACHE_STORE", str(tmp_path_factory.getbasetemp() / "stores" / name))
    monkeypatch.delenv("OPENAI_API_KEY", raising=False)


@pytest.fixture(scope="session")
def dataset(pytestconfig):
    """Gives the path of a real data set or of a file in one, or skips the test if it is absent."""

    def find(name):
        if not (folder := os.environ.get("SIMCACHE_DATA")):
            pytest.skip("needs real data sets: set SIMCACHE_DATA, as docs/data.md describes")
        if not (path := pytestconfig.invocation_params.dir / folder / name).exists():
            pytest.skip(f"needs {path}, which docs/data.md describes")
        return path

    return find


@pytest.fixture(scope="session")
def reference():
    """The cases of each file in `reference/`, whose README explains their fields."""
    files = (TESTS / "reference").glob("*.json")
    return {file.stem: json.loads(file.read_text()) for file in files}


@pytest.fixture(scope="session")
def inputs():
    """The folder of small files in the shapes that other programs write."""
    return TESTS / "files" / "inputs"


@pytest.fixture
def cli(capsys):
    """Runs the command in this process and returns its status, stdout and stderr.

    The line that says what was read is moved from stderr to `cli.read`.
    """

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        run.read = re.findall(r"^simcache: read: (.*)\n", err, re.M)
        return status, out, re.sub(r"(?m)^simcache: read: .*\n", "", err)

    return run
