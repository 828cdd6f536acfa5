"""The scenarios that come with etcon: one TOML file each."""

from pathlib import Path


def bundled_scenarios() -> dict[str, Path]:
    paths = sorted(Path(__file__).parent.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: path for path in paths}
