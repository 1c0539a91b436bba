import json
import os
import subprocess
from pathlib import Path

import pytest

os.environ["MPLBACKEND"] = "Agg"
PROGRAMS = Path(__file__).resolve().parents[2] / "build/bin"


def runner(name, folder):
    if not (PROGRAMS / name).exists():
        pytest.skip(f"{name} is not built: see ./run build")

    def run(command):
        words = [PROGRAMS / name, *command.split(), "--json"]
        return json.loads(subprocess.run(words, cwd=folder, capture_output=True, check=True).stdout)

    return run


@pytest.fixture
def program(tmp_path):
    return runner("cistern", tmp_path)


@pytest.fixture
def bench(tmp_path):
    return runner("cistern-bench", tmp_path)
