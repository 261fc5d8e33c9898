"""A missing optional package is reported with a command that installs it."""

import importlib.metadata
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

import simcache as sc
from simcache import _extras

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
PIP = [sys.executable, "-m", "pip", "install"]


def not_installed(name):
    raise importlib.metadata.PackageNotFoundError(name)


def command_in(message):
    return shlex.split(str(message).partition("Install it with: ")[2])


@pytest.fixture(autouse=True)
def _only_pip_is_installed(monkeypatch):
    declared = [f"{each} ; extra == '{extra}'" for extra in EXTRAS for each in EXTRAS[extra]]
    monkeypatch.setattr("importlib.metadata.requires", lambda _: PROJECT["dependencies"] + declared)
    monkeypatch.setattr("importlib.metadata.version", not_installed)
    monkeypatch.setattr("importlib.util.find_spec", {"pip": object()}.get)
    for module in ("matplotlib.axes", "pyarrow.parquet", "openai"):
        monkeypatch.setitem(sys.modules, module, None)


@pytest.mark.parametrize(
    ("arguments", "requirements"),
    [
        ("reproduce all", EXTRAS["plot"]),
        ("simulate log.parquet --capacity 1", EXTRAS["parquet"]),
        ("tune log.jsonl --capacity 1 --embed wordllama", EXTRAS["embed"]),
        ("tune log.jsonl --capacity 1 --embed openai:any", EXTRAS["openai"]),
        ("tune log.jsonl --capacity 1 --embed sentence-transformers:a", ["sentence-transformers"]),
    ],
)
def test_the_command_names_the_packages(arguments, requirements, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENAI_BASE_URL", "http://127.0.0.1:1/v1")
    Path("log.parquet").write_bytes(b"PAR1" + bytes(20) + b"PAR1")
    Path("log.jsonl").write_text('{"prompt": "Where is my order?"}\n{"prompt": "Cancel it."}\n')
    status, _, err = cli(*arguments.split())
    assert (status, command_in(err)) == (2, PIP + requirements), err


def test_a_plot_names_matplotlib():
    with pytest.raises(ImportError, match="needs matplotlib") as raised:
        sc.sweep([sc.LRU(1)], [1, 2, 1]).plot()
    assert command_in(raised.value) == PIP + EXTRAS["plot"]


def test_without_metadata_the_package_is_named_alone(monkeypatch):
    monkeypatch.setattr("importlib.metadata.requires", not_installed)
    assert command_in(_extras.missing("this", "pyarrow", "parquet")) == [*PIP, "pyarrow"]


@pytest.mark.parametrize(
    ("uv", "command"),
    [("uv", "uv pip install --python {} x"), (None, "pip --python {} install x")],
)
def test_an_environment_without_pip(uv, command, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    monkeypatch.setattr("shutil.which", lambda _: uv)
    expected = [word.format(sys.executable) for word in command.split()]
    assert command_in(_extras.missing("this", "x")) == expected


def test_windows_gets_double_quotes(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", "win32")
        patch.setattr("sys.executable", r"C:\env\python.exe")
        message = str(_extras.missing("this", "pyarrow", "parquet"))
    assert message.endswith(rf'C:\env\python.exe -m pip install "{EXTRAS["parquet"][0]}"')
