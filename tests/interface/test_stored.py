"""What a release stored opens whole, and means what it meant then."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import lindley_jax as lj
from lindley_jax.simulation import blocks
from tests.interface import stored

pytestmark = [pytest.mark.xdist_group("stored"), pytest.mark.compiler]

FOLDER = Path(__file__).parent.parent / "samples" / "6796848"
MEANINGS = json.loads((FOLDER / "meanings.txt").read_text())


@pytest.fixture(scope="module")
def own():
    return stored.own_laws()


@pytest.mark.filterwarnings("ignore:the posterior mean of median is, strictly")
@pytest.mark.parametrize("name", MEANINGS)
def test_a_saved_result(own, name):
    result = lj.load(FOLDER / f"{name}.json")
    np.testing.assert_allclose(stored.meaning(result), MEANINGS[name], rtol=1e-8)


@pytest.mark.parametrize(("checkpoint", "study"), [(2, 1), (3, 2)])
def test_a_checkpoint(own, checkpoint, study, tmp_path, monkeypatch):
    shutil.copytree(FOLDER / f"checkpoint-{checkpoint}", tmp_path / "copy")
    monkeypatch.setattr(blocks, "run", lambda *args: pytest.fail("a block was not read"))
    resumed = lj.simulate(**stored.studies(own[0])[checkpoint], checkpoint=tmp_path / "copy")
    np.testing.assert_allclose(stored.meaning(resumed), MEANINGS[f"study-{study}"], rtol=1e-8)


@pytest.mark.filterwarnings("ignore::lindley_jax.FitWarning")
def test_the_random_streams(own, interpreted):
    released, today = json.loads((FOLDER / "streams.txt").read_text()), stored.streams(own)
    for name, draws in released.items():
        np.testing.assert_allclose(today[name], draws, rtol=1e-10, err_msg=name)
