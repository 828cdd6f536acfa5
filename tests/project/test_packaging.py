"""etcon as users install it, and the checks that guard its source."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from etcon.cli.app import COMMANDS
from support import ROOT, copy_checkout, etcon, needs, shell
from support.processes import assert_sound


@pytest.mark.system
def test_installed_from_a_wheel_and_from_a_git_url(tmp_path, wheels):
    clone, venv = copy_checkout(tmp_path / "clone"), tmp_path / "venv"
    git = ["git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--message=All"]):
        shell(*git, *step)
    shell(sys.executable, "-m", "venv", venv)
    pip, offline = venv / "bin/pip", ["--no-index", f"--find-links={wheels}"]
    shell(pip, "wheel", *offline, "--no-deps", f"--wheel-dir={tmp_path}", clone)

    for number, source in enumerate([*tmp_path.glob("*.whl"), f"git+{clone.as_uri()}"]):
        shell(pip, "install", *offline, "--no-compile", source)
        assert list(venv.glob("lib/*/site-packages/etcon/py.typed"))
        empty = tmp_path / f"empty-{number}"
        empty.mkdir()
        run = [venv / "bin/etcon", "run", "paper", "--duration=2", "--json"]
        assert_sound(json.loads(subprocess.run(run, cwd=empty, capture_output=True).stdout))
        assert list(empty.glob("runs/*/report.html"))
        shell(venv / "bin/etcon", "deploy", "compose", "paper", cwd=empty)
        shell(pip, "uninstall", "--yes", "etcon")
    assert number == 1


@pytest.mark.parametrize("arguments", [["--help"], ["design", "paper"]])
def test_quick_commands_import_nothing_heavy(tmp_path, arguments):
    imports = etcon(*arguments, cwd=tmp_path, code=0, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "typer" in imports
    assert "scipy" not in imports
    assert "matplotlib" not in imports


def test_every_command_is_in_the_manual():
    manual = (ROOT / "docs/commands.md").read_text("utf-8")
    assert [name for name in COMMANDS if f"`etcon {name}" not in manual] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "line", "complaint"),
    [
        ("agent/control/ledger.py", '\nPLANTED: int = "text"', "Incompatible types"),
        (
            "agent/control/ledger.py",
            "\ndef planted() -> None:\n    import etcon.scenarios  # noqa: F401",
            "BROKEN",
        ),
    ],
    ids=["type", "layer"],
)
def test_lint_finds_a_planted_error(tmp_path, name, line, complaint):
    needs(shutil.which("make"), "make")
    clone, venv = copy_checkout(tmp_path / "clone"), Path(sys.prefix)
    if (ROOT / ".mypy_cache").exists():
        shutil.copytree(ROOT / ".mypy_cache", clone / ".mypy_cache")
    with (clone / name).open("a") as stream:
        stream.write(f"\n{line}\n")
    make = ["make", "lint", f"VENV={venv}", f"--old-file={venv}/.installed-dev"]
    done = subprocess.run(make, cwd=clone, capture_output=True, text=True)
    assert done.returncode != 0
    assert complaint in done.stdout
