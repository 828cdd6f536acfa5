"""`etcon deploy`, without an engine."""

import stat

import pytest
import yaml

from support import ROOT, etcon, sets


def test_the_checked_in_file_is_what_deploy_writes(tmp_path):
    etcon("deploy", "compose", "paper", "--out=out", cwd=tmp_path, code=0)

    def contents(folder):
        document = yaml.safe_load((folder / "docker-compose.yml").read_text())
        build = document["x-etcon"]["build"]  # which every service shares
        build["dockerfile"] = (folder / build["dockerfile"]).read_text()
        return document

    assert contents(ROOT) == contents(tmp_path / "out")


@pytest.mark.parametrize("engine", ["compose", "swarm"])
def test_every_agent_gets_a_place(tmp_path, engine):
    keys = sets(graph__kind="ring", graph__n=7, agents__x0=0, agents__tau=0)
    etcon("deploy", engine, "paper", *keys, "--agents-per-container=3", cwd=tmp_path, code=0)
    (path,) = (tmp_path / "deploy").glob("*.yml")
    services = yaml.safe_load(path.read_text())["services"]
    places = [service["command"].partition("--id ")[2] for service in services.values()]
    assert [*filter(None, places)] == ["1 --count 3", "4 --count 3", "7"]


def test_a_swarms_key_is_private_and_kept_out_of_images_and_git(tmp_path):
    etcon("deploy", "swarm", "paper", cwd=tmp_path, code=0)
    assert stat.S_IMODE((tmp_path / "deploy/etcon.key").stat().st_mode) == 0o600
    assert "*.key" in (tmp_path / "deploy/.gitignore").read_text()
    assert (tmp_path / "deploy/.dockerignore").read_text().splitlines()[1:] == ["*", "!wheels"]
