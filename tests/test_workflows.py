"""The GitHub workflows follow GitHub's schema."""

import subprocess
import sys
from pathlib import Path


def test_workflows_follow_the_schema():
    workflows = sorted((Path(__file__).parents[1] / ".github" / "workflows").glob("*.yml"))
    assert workflows
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "github-workflows"]
    done = subprocess.run([*check, *workflows], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
