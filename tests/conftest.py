import pytest

from lindley_jax.estimation import disk_cache


@pytest.fixture(scope="session", autouse=True)
def shared_programs(tmp_path_factory, request):
    """The workers of one run share compiled programs; no run inherits those of another."""
    base = tmp_path_factory.getbasetemp()
    disk_cache.folder = (
        base.parent if hasattr(request.config, "workerinput") else base
    ) / "programs"
