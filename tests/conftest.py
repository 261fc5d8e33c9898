import hashlib
import json
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from simcache._cli import main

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
def shared():
    """The folder of real workloads and reference values, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference.json").exists():
        pytest.skip("needs the real workloads in ../shared")
    return folder


@pytest.fixture(scope="session")
def reference(shared):
    return json.loads((shared / "reference.json").read_text())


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
