import gc

import pytest


@pytest.fixture(scope="module", autouse=True)
def rare_garbage_collection():
    """Tracing makes so many small objects that the default pace is a large part of its cost."""
    before = gc.get_threshold()
    gc.set_threshold(200_000, 20, 20)
    yield
    gc.set_threshold(*before)
