import os

# The tests run in parallel on small matrices, where BLAS threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from exogrid.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds regions/ and formats/."""
    folder = os.environ.get("EXOGRID_REAL_DATA")
    if not folder:
        pytest.skip("EXOGRID_REAL_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def no_outside_network(monkeypatch):
    """A test that downloads must start its own server. Any other attempt fails at once."""
    monkeypatch.delenv("EIA_API_KEY", raising=False)
    monkeypatch.setenv("EXOGRID_EIA_API_URL", "unset://")
    monkeypatch.setenv("EXOGRID_EIA_FILES_URL", "unset://")


@pytest.fixture
def cli(capsys):
    """Run a command in this process: cli("fit", "--data", path) has .code, .out and .err."""

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run
