import io
import json
import shlex
import sys
from typing import NamedTuple

import pytest

from lindley_jax.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("LINDLEY_NO_CACHE", raising=False)


@pytest.fixture
def lindley(capsys, monkeypatch):
    """Run the command in this process."""

    def run(line, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        return Run(main(shlex.split(line)), *capsys.readouterr())

    return run
