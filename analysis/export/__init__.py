"""A run in the formats of other tools."""

from pathlib import Path

from etcon.analysis.audit.summary import Audit
from etcon.analysis.export import junit, perfetto, samples

FILE_NAMES = {
    "csv": "trajectories.csv",
    "npz": "trajectories.npz",
    "mat": "trajectories.mat",
    "trace": "trace.json",
    "junit": "junit.xml",
}


def export(audit: Audit, kinds: list[str], folder: Path, step: float | None) -> list[Path]:
    sampled = [kind for kind in kinds if kind in samples.WRITERS]
    arrays = samples.sample(audit.run, step) if sampled else {}
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / FILE_NAMES[kind] for kind in kinds]
    for kind, path in zip(kinds, paths, strict=True):
        if kind in sampled:
            samples.WRITERS[kind](arrays, path)
        else:
            {"trace": perfetto.write, "junit": junit.write}[kind](audit, path)
    return paths
