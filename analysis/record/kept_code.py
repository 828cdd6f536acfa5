"""The copies that a run directory keeps of the user's law, plant and disturbance."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from etcon.scenarios.keys.code_references import TEMPORARY
from etcon.scenarios.keys.document import code_file
from etcon.scenarios.scenario import Scenario

_PLACES = {"law": "agents", "kind": "plant", "function": "disturbance"}


def keep_code(scenario: Scenario, folder: Path) -> None:
    """Copy the files to code/, and write a scenario.toml that repeats the run with the copies."""
    if not (files := _files(scenario)):
        return
    document = scenario.to_document()
    (folder / "code").mkdir(exist_ok=True)
    for key, (file, name, copy) in files.items():
        with suppress(FileNotFoundError):  # logs can be audited without the code
            shutil.copyfile(file, folder / copy)
            document[_PLACES[key]][key] = f"{copy}:{name}"
    (folder / "scenario.toml").write_text(Scenario.from_document(document).to_toml(), "utf-8")


def keep_study_code(used: Iterable[str], folder: Path) -> None:
    """Copy to code/ each file that a study's runs loaded."""
    files = dict.fromkeys(Path(parts[0]) for parts in map(code_file, used) if parts)
    names = [file.name for file in files]
    for index, file in enumerate(files):
        (folder / "code").mkdir(exist_ok=True)
        name = file.name if names.count(file.name) == 1 else f"{index + 1}-{file.name}"
        with suppress(FileNotFoundError, shutil.SameFileError):
            shutil.copyfile(file, folder / "code" / name)


def references(scenario: Scenario) -> tuple[str, str, str]:
    return scenario.law, scenario.plant.kind, scenario.disturbance.function or ""


def with_kept_code(scenario: Scenario, folder: Path) -> Scenario:
    """The scenario, with the run's copy in place of each file that is temporary or gone."""
    document: dict[str, Any] = {}
    for key, (file, name, copy) in _files(scenario).items():
        fleeting = file.parent.name.startswith(TEMPORARY) or not file.exists()
        if fleeting and (folder / copy).is_file():
            document = document or scenario.to_document()
            document[_PLACES[key]][key] = f"{(folder / copy).resolve()}:{name}"
    return Scenario.from_document(document) if document else scenario


def _files(scenario: Scenario) -> dict[str, tuple[Path, str, str]]:
    """By key: the file, the name in it, and the place of its copy."""
    files = {}
    copies: dict[str, str] = {}
    for key, reference in zip(_PLACES, references(scenario), strict=True):
        if parts := code_file(reference):
            copy = copies.setdefault(parts[0], f"code/{key if key == 'law' else _PLACES[key]}.py")
            files[key] = Path(parts[0]), parts[1], copy
    return files
