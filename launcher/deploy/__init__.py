"""Writes a folder from which Compose or Swarm runs a scenario."""

import platform
import shutil
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from etcon.agent.plugins import Loader
from etcon.analysis.record.rundir import new_folder
from etcon.broker.keys import make_key
from etcon.launcher.deploy.wheel import pack_installed
from etcon.scenarios.scenario import Scenario

FILE_NAMES = {"compose": "docker-compose.yml", "swarm": "stack.yml"}
# More fully meshed containers than this overflow a default neighbour table.
MOST_CONTAINERS = 25

_HERE = Path(__file__).parent


def write_deployment(
    engine: str, scenario: Scenario, bundled: str | None, per_container: int, out: Path
) -> Path:
    """`bundled` is the scenario's name if the image already holds it unchanged."""
    Loader(trust_files=False).all_plugins(scenario.rows)
    folder = new_folder(out, scenario.name)
    # The user's text goes only into scenario.toml, never into YAML or a command.
    if not bundled:
        (folder / "scenario.toml").write_text(scenario.to_toml(), "utf-8")
    services = render(engine, scenario, bundled, per_container)
    (folder / FILE_NAMES[engine]).write_text(services, "utf-8")
    shutil.copyfile(_HERE / "Dockerfile", folder / "Dockerfile")
    (folder / ".dockerignore").write_text(
        "# So that no key or result enters the build.\n*\n!wheels\n"
    )
    (folder / ".gitignore").write_text("*.key\nruns/\n")
    (folder / "runs").mkdir()
    pack_installed(folder / "wheels")
    if engine == "swarm":
        make_key(folder / "etcon.key")
    return folder


def render(engine: str, scenario: Scenario, bundled: str | None, per_container: int) -> str:
    templates = Environment(
        loader=FileSystemLoader(_HERE),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    firsts = range(1, scenario.size + 1, per_container)
    return templates.get_template(f"{engine}.yml.j2").render(
        source=bundled or "/scenario.toml",
        mount_scenario=not bundled,
        transport=scenario.network.transport,
        groups=[(first, min(per_container, scenario.size - first + 1)) for first in firsts],
        node=platform.node(),
    )
