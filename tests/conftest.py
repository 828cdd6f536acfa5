import os
import sys
import tomllib
import warnings
from itertools import count

import pytest
from hypothesis import HealthCheck, settings

import etcon
from support import ROOT, shell
from support.processes import Lab

# Or each of the suite's many processes would compile all of etcon again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# Seeded, so that a failure is the code's and repeats.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The slowest files first, so that no worker is left with one at the end."""
    slowness = {}
    for item in items:
        marks = [bool(item.get_closest_marker(name)) for name in ("system", "processes")]
        slowness[item.path] = max(slowness.get(item.path, marks), marks)
    items.sort(key=lambda item: slowness[item.path], reverse=True)


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    """No test writes to the checkout, or touches the user's key."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ETCON_KEY_FILE", str(tmp_path / "test.key"))


@pytest.fixture
def simulate(tmp_path):
    """`etcon.simulate` into a new folder, without warnings."""
    numbers = count()

    def run(source="paper", **keys):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return etcon.simulate(source, out=tmp_path / f"run-{next(numbers)}", **keys)

    return run


@pytest.fixture
def lab(tmp_path):
    """Starts real processes. The test fails if one of them, or a socket file, outlives it."""
    lab = Lab(tmp_path)
    try:
        yield lab
        lab.assert_clean()
    finally:
        lab.close()


@pytest.fixture(scope="session")
def wheels(tmp_path_factory):
    """A folder with every dependency, for installs that reach no network."""
    folder = tmp_path_factory.mktemp("wheels")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    wanted = project["project"]["dependencies"] + project["build-system"]["requires"]
    download = [sys.executable, "-m", "pip", "download", "--quiet", "--dest", folder]
    shell(*download, "--constraint", ROOT / "constraints.txt", *wanted)
    return folder
