"""report.html: one page that needs no other file, no script and no network."""

from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from etcon.analysis import figures
from etcon.analysis.audit.scorecard import Scorecard
from etcon.analysis.audit.summary import Audit
from etcon.analysis.record.rundir import replacing
from etcon.analysis.replay.run import Run
from etcon.scenarios.text.messages import counted

_MOST_AGENTS = 30
_LONGEST_SCENARIO = 500_000  # characters


def write_report(audit: Audit, ideal: Run | None, save_as: Sequence[str] = ()) -> Path:
    """`save_as` names formats in which each figure also goes to figures/."""
    run = audit.run
    drawings = []
    for drawn in figures.draw_all(run, ideal) if run.horizon else ():
        drawings.append((drawn, b64encode(figures.render(drawn.figure, "svg")).decode()))
        for kind in save_as:
            (run.folder / "figures").mkdir(exist_ok=True)
            path = run.folder / "figures" / f"{drawn.name}.{kind}"
            path.write_bytes(figures.render(drawn.figure, kind))
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    scenario = run.scenario.to_toml()
    page = templates.get_template("page.html.j2").render(
        summary=audit.summary,
        manifest=run.manifest,
        description=run.scenario.description,
        card=Scorecard(audit, _MOST_AGENTS),
        drawings=drawings,
        facts=_facts(run),
        scenario=scenario if len(scenario) <= _LONGEST_SCENARIO else None,
        has_ideal=ideal is not None,
    )
    with replacing(run.folder / "report.html") as stream:
        stream.write(page)
    return run.folder / "report.html"


def _facts(run: Run) -> dict[str, Any]:
    scenario, manifest = run.scenario, run.manifest
    host, dimension = manifest["host"], scenario.dimension
    facts = {
        "Agents": f"{scenario.size:,}, with {counted(len(scenario.edges), 'edge')}"
        + (f" and {dimension} coordinates" if dimension else ""),
        "Law": scenario.law,
        "Duration": f"{scenario.duration:g} s" + f" at speed {scenario.speed:g}" * run.real,
        "Seed": scenario.seed,
        "Started": manifest.get("created"),
        "Host": f"{host.get('name')}: {host.get('system')}, {host.get('machine')}, "
        f"{host.get('cores')} cores, load {host.get('load')}",
        "Versions": ", ".join(f"{key} {value}" for key, value in manifest["versions"].items()),
    }
    if run.real:
        hosts = {str(agent.get("host")) for agent in manifest["agents"] if isinstance(agent, dict)}
        facts["Agents' hosts"] = ", ".join(sorted(hosts)[:_MOST_AGENTS]) or "none joined"
        facts["Transport"] = scenario.network.transport
        facts["Timing mode"] = scenario.timing.mode
    return facts
