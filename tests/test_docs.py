"""The examples in the README and the manual run and give the output shown, and links resolve."""

import gzip
import json
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pyarrow
import pytest

import simcache as sc

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
FOLDERS = (".github", "benches", "docs", "examples", "python", "rust", "tests")
MARKDOWN = sorted(
    [*ROOT.glob("*.md"), *(file for name in FOLDERS for file in (ROOT / name).rglob("*.md"))]
)
NOTEBOOK = ROOT / "examples" / "tour.ipynb"
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)


def chats(rng):
    for _ in range(400):
        opening = rng.choice(["Please", "How do I", "I want to", "Help me", "Can I", "I must"])
        task = rng.choice(["cancel", "track", "change"]) + rng.choice([" my order", " my refund"])
        prompt = f"{opening} {task}{rng.choice(['', ' now', ' today', ' online'])}"
        row = {"messages": [{"role": "user", "content": prompt}], "response": f"To {task}, log in."}
        yield row | {"cost": 0.002, "usage": {"prompt_tokens": 20, "completion_tokens": 90}}


@pytest.fixture(scope="module")
def user_files(tmp_path_factory):
    """The files that the examples take for the reader's own."""
    folder, rng = tmp_path_factory.mktemp("docs"), np.random.default_rng(0)
    topics = sc.generate(sc.zipf(40, 0.8), 1500).items
    vectors = rng.normal(size=(40, 24))[topics] + 0.3 * rng.normal(size=(1500, 24))
    items = sc.generate(sc.zipf(1500, 0.6), 6000).items
    records = np.zeros(len(items), "<u4,<u8,<u4,<i8")
    records["f1"], records["f2"], records["f3"] = items, 1, -1
    requests = "time,item,version\n" + "".join(f"{t},{i},{t % 3}\n" for t, i in enumerate(items))

    np.save(folder / "embeddings.npy", vectors)
    texts = {
        "requests.csv": requests,
        "labels.csv": "label\n" + "".join(f"topic {topic}\n" for topic in topics),
        "texts.csv": "text\n" + "".join(f"question {item}\n" for item in range(1500)),
        "log.jsonl": "".join(json.dumps({"embedding": row}) + "\n" for row in vectors.tolist()),
    }
    texts["chats.jsonl"] = "".join(json.dumps(row) + "\n" for row in chats(rng))
    verdicts = (f"{n / 200},{'no' if n > 50 else 'yes'}\n" for n in range(80))
    texts["judged.csv"] = "distance,verdict\n" + "".join(verdicts)
    for name, text in texts.items():
        (folder / name).write_text(text)
    (folder / "requests.csv.gz").write_bytes(gzip.compress(requests.encode()))
    (folder / "huge.oracleGeneral.zst").write_bytes(
        pyarrow.compress(records.tobytes(), "zstd", True)
    )
    return folder


def assert_starts_with(output, shown):
    """Words must be equal, and numbers nearly so, since a last digit may round either way."""
    number = r"\d+(?:\.\d+)?"
    output = "".join(output.splitlines(keepends=True)[: shown.count("\n")])
    assert re.sub(number, "0", output).split() == re.sub(number, "0", shown).split()
    printed, expected = (list(map(float, re.findall(number, text))) for text in (output, shown))
    assert printed == pytest.approx(expected, rel=1e-3)


@pages
def test_examples_run(page, user_files, monkeypatch, cli):
    monkeypatch.chdir(user_files)
    plt.switch_backend("agg")
    namespace, text = {}, page.read_text()
    blocks = CODE_BLOCK.findall(text)
    shown = dict(re.findall(r"^```sh\n([^`]*)```\s*```text\n([^`]*)```", text, re.M))
    for language, code in sorted(blocks, key=lambda block: block[0] != "toml"):
        assert language, "a block without a language would not be run"
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "toml":
            Path(re.match(r"# (\S+)", code)[1]).write_text(code)
        elif language == "jsonl":
            Path("sample.jsonl").write_text(code)
        elif language == "sh":
            for line in re.findall(r"(?:^|bin/)simcache (.*)", code.replace("\\\n", " "), re.M):
                status, out, err = cli(*shlex.split(line, comments=True))
                assert status == 0, f"simcache {line}: {err}"
                if code in shown:
                    assert_starts_with(out, shown[code])
    plt.close("all")


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: plt.gcf().canvas.draw())
    plt.switch_backend("agg")
    namespace = {}
    for cell in json.loads(NOTEBOOK.read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), cell["id"], "exec"), namespace)
    plt.close("all")
    assert namespace["advice"].feasible
    assert namespace["guess"].hit_ratio == pytest.approx(namespace["replay"].hit_ratio, rel=0.02)


def prose(file):
    if file.suffix == ".ipynb":
        cells = json.loads(file.read_text())["cells"]
        return "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
    return CODE_BLOCK.sub("", file.read_text())


def anchors(file):
    """The anchors that GitHub gives to the headings of a file."""
    headings = re.findall(r"^#+ (.*)", prose(file), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("file", [*MARKDOWN, NOTEBOOK], ids=lambda f: str(f.relative_to(ROOT)))
def test_links_lead_somewhere(file):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(file)):
        target = file.parent / path if path else file
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in sc.__all__ if not re.search(rf"`{name}\b", reference)] == []
