from itertools import count

import pytest

import etcon


@pytest.fixture
def audit(tmp_path):
    """`etcon.audit` of a Field, or of a log given as text or bytes."""
    numbers = count()

    def run(scenario, logs, agents=None):
        folder = tmp_path / f"logs-{next(numbers)}"
        if isinstance(logs, str | bytes):
            folder.mkdir()
            (folder / "log.csv").write_bytes(logs.encode() if isinstance(logs, str) else logs)
        else:
            logs.write(folder, agents)
        return etcon.audit(scenario, folder, out=folder / "run", report=False)

    return run
