"""report.html: one page that needs no other file and no network."""

from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from etcon.analysis import figures
from etcon.analysis.audit.scorecard import Grid, Scorecard
from etcon.analysis.audit.summary import Audit
from etcon.analysis.formatting import agents, sentence, tag
from etcon.analysis.record.kept_code import with_kept_code
from etcon.analysis.record.rundir import replacing
from etcon.analysis.replay.run import Run
from etcon.analysis.report.animation import animation
from etcon.scenarios.keys.code_references import shown
from etcon.scenarios.text.messages import counted

_MOST_AGENTS = 30
_LONGEST_SCENARIO = 500_000  # characters


def write_report(audit: Audit, ideal: Run | None, save_as: Sequence[str] = ()) -> Path:
    """`save_as` names formats in which each figure also goes to figures/."""
    run = audit.run
    drawings = []
    for drawn in figures.draw_all(run, ideal) if run.horizon else ():
        svg = figures.render(drawn.figure, "svg", outlines=False)
        drawings.append((drawn, b64encode(svg).decode()))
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
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    scenario = with_kept_code(run.scenario, run.folder).to_toml()
    script = Path(__file__).with_name("animation.js").read_text("utf-8")
    page = templates.get_template("page.html.j2").render(
        summary=audit.summary,
        manifest=run.manifest,
        description=run.scenario.description,
        card=Scorecard(audit, _MOST_AGENTS),
        drawings=drawings,
        facts=_facts(run),
        scenario=scenario if len(scenario) <= _LONGEST_SCENARIO else None,
        drops=_drops(audit),
        motion=animation(run),
        script=script,
        # The page's policy lets this one script run, whatever a name in the page might hold.
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    with replacing(run.folder / "report.html") as stream:
        stream.write(page)
    return run.folder / "report.html"


def _drops(audit: Audit) -> Grid:
    drops, names = audit.summary["drops"], audit.run.scenario.names
    rows = [
        [
            *(tag(drop[who], names[drop[who] - 1]) for who in ("agent", "neighbour")),
            f"{drop['t']:.2f} s",
            "never" if drop["returned"] is None else f"{drop['returned']:.2f} s",
        ]
        for drop in drops[:_MOST_AGENTS]
    ]
    more = f"The first {len(rows)} of {len(drops):,}; summary.json has all"
    headers = ("agent", "left out its\nsilent neighbour", "at", "heard it\nagain at")
    return Grid(headers, [(row, False) for row in rows], more if len(rows) < len(drops) else None)


def _facts(run: Run) -> dict[str, Any]:
    scenario, manifest = run.scenario, run.manifest
    host, dimension = manifest["host"], scenario.dimension
    facts = {
        "Agents": f"{scenario.size:,}, with {counted(len(scenario.edges), 'link')}"
        + (f" and {dimension} coordinates" if dimension else ""),
        "Law": "miet, the paper's" if scenario.law == "miet" else shown(scenario.law),
        "Duration": f"{scenario.duration:g} s"
        + f" at speed {scenario.speed:g}" * (scenario.speed != 1 and run.real),
        "Seed": scenario.seed,
        "Started": manifest.get("created"),
        "Host": f"{host.get('name')}: {host.get('system')}, {host.get('machine')}, "
        f"{host.get('cores')} cores, load {host.get('load')}",
        "Versions": ", ".join(f"{key} {value}" for key, value in manifest["versions"].items()),
    }
    if scenario.leaders:
        facts["Leaders"] = sentence(agents(scenario, scenario.leaders))[:-1]
    if devices := manifest.get("devices"):
        facts["Devices"] = sentence(agents(scenario, devices))[:-1]
    if run.from_field:  # the host and the time are those of the audit
        return {
            key: value for key, value in facts.items() if key not in ("Seed", "Started", "Host")
        }
    if run.real:
        hosts = {str(agent.get("host")) for agent in manifest["agents"] if isinstance(agent, dict)}
        facts["Agents' hosts"] = ", ".join(sorted(hosts)[:_MOST_AGENTS]) or "none joined"
        facts["Transport"] = scenario.network.transport
        facts["Timing mode"] = scenario.timing.mode
    return facts
