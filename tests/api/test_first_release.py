"""What release 971bf25 called public still holds.

Each file in data/first-release is what the function of that name gave under that release, one fact
a line. Today's product may add facts. Never regenerate the files.
"""

import inspect
import json
import re
from enum import EnumType
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import pytest
from matplotlib.figure import Figure
from typer.main import get_command
from typer.testing import CliRunner

import etcon
from etcon.cli.app import app
from etcon.scenarios.keys.python_arguments import dotted_keys
from etcon.scenarios.keys.validation import known_keys
from support import DATA, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BUNDLED = "paper paper-printed paper-noisy rendezvous lossy-radio partition crash"
SCENARIO = ("name", "duration", "speed", "seed", "size", "dimension", "edges", "law", "names", "x0")
DESIGN = ("degree", "sigma", "delta", "tau", "heartbeat")
PLOTS = "delays delay_distribution graph trajectories plane lyapunov chi h raster gaps latency loss"


def call(name, function):
    parameters = inspect.signature(function).parameters.values()
    waits = "awaited" if inspect.iscoroutinefunction(function) else "called"
    needed = [p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    yield f"{name} is {waits} with {needed}"
    for place, p in enumerate(parameters):
        default = "" if p.default is p.empty else f" = {p.default!r}"
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD):
            yield f"{name} takes {p.name}{default} in place {place}"
        if p.kind is not p.POSITIONAL_ONLY:
            yield f"{name} takes {'**' * (p.kind is p.VAR_KEYWORD)}{p.name}{default} by name"


def names():
    for name in etcon.__all__:
        thing = getattr(etcon, name)
        yield f"etcon.{name}"
        if inspect.isfunction(thing):
            yield from call(name, thing)
    for kind in (etcon.Law, etcon.Result):
        for name, member in inspect.getmembers(kind):
            if not name.startswith("_"):
                label = f"{kind.__name__}.{name}"
                yield from call(label, member) if inspect.isfunction(member) else [label]
    yield from call("Scenario.to_toml", etcon.Scenario.to_toml)
    yield from (f"Law has {name}" for name in etcon.Law.__annotations__)
    yield f"View is {etcon.View._fields}"
    yield from (f"InputError is a {base.__name__}" for base in etcon.InputError.__mro__)


def flags():
    root = get_command(app)
    for name, command in {"etcon": root, **root.commands}.items():
        hints = get_type_hints(inspect.unwrap(command.callback))
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        needed = [p.opts for p in command.params if p.required and p not in arguments]
        yield f"{name} needs {needed}"
        yield f"{name} needs {sum(p.required for p in arguments)} arguments"
        for p in command.params:
            spellings = [*p.opts, *p.secondary_opts]
            for flag in [f"argument {arguments.index(p)}"] if p in arguments else spellings:
                form = "alone" if getattr(p, "is_flag", False) else "with a value"
                yield f"{name} {flag} {form}, by default {p.default}"
                yield from [f"{name} {flag} repeats"] * p.multiple
                yield from (f"{name} {flag} takes {word}" for word in choices(hints.get(p.name)))


def choices(hint):
    if isinstance(hint, EnumType):
        return [member.value for member in hint]
    return [word for part in get_args(hint) for word in choices(part)]


def keys():
    for key in known_keys():
        yield key
        try:
            (meant,) = dotted_keys({key.rpartition(".")[2]: 1})
        except etcon.InputError:
            continue
        yield f"the keyword {key.rpartition('.')[2]} means {meant}"


def scenarios():
    for name in BUNDLED.split():
        scenario = etcon.scenario(name)
        for field in (*SCENARIO, *DESIGN):
            yield f"{name}: {field} = {rounded(getattr(scenario, field))}"
        yield f"{name}: has {type(scenario.notes + scenario.warnings).__name__}s of remarks"


def runs():
    for name in BUNDLED.split():
        result = etcon.simulate(name, duration=min(etcon.scenario(name).duration, 8))
        yield f"{name}: {result.verdict}, {len(result.broadcasts)} sent, at {rounded(result.final)}"
        yield f"{name}: cost {rounded(result.summary['cost'])}"
        yield f"{name}: states have the shape {result.states([0, 1]).shape}"
        yield f"{name}: {result.broadcasts.dtype.names} {result.receipts.dtype.names}"
        yield from fields("summary", result.summary)
    result = etcon.simulate("rendezvous", duration=2, delay=0.01)
    for name in [*PLOTS.split(), "overlay"]:
        yield f"plot({name!r}) draws: {result.plot(name, Figure().subplots()).has_data()}"


def files():
    late = "paper --duration=2 --set=timing.lag=[0,0.1] --set=expect.spread=1"
    for line in (
        "design paper --json",
        f"simulate {late} --set=expect.average_error=1 --out=run --json",
        "check run --json",
        "export run",
        "sweep paper --vary=network.loss=0,0.1 --jobs=1 --keep-runs --out=sweep --json",
        "compare paper --duration=2 --law=miet --law=periodic --out=compare --json",
    ):
        done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        yield f"{line.split()[0]} exits with {done.exit_code}"
        if "--json" in line:
            assert done.stdout, done.output
            yield from fields(line.split()[0], json.loads(done.stdout.splitlines()[-1]))
    for path in (path for path in Path().glob("*/**/*") if path.is_file()):
        yield str(path)
        if path.suffix == ".csv":
            heading = path.read_text().partition("\n")[0]
            # A study's columns move with its keys, so they can only be found by name.
            columns = [heading] if path.parts[0] == "run" else heading.split(",")
            yield from (f"{path} has {column}" for column in columns)
    yield from fields("run.json", json.loads(Path("run/run.json").read_text()))
    with np.load("run/export/trajectories.npz") as arrays:
        yield from (f"trajectories.npz has {name} as {arrays[name].shape}" for name in arrays)


def fields(path, value):
    """Each field with its type. A null stands for any type, so it only shows that it is there."""
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from fields(f"{path}.{key}", item)
    elif isinstance(value, list):
        yield f"{path} is a list"
        yield from (fact for item in value for fact in fields(f"{path}[]", item))
    elif value is not None:
        kind = {bool: "true or false", str: "text"}.get(type(value), "a number")
        yield f"{path} is {kind}"


def rounded(value):
    if isinstance(value, list | tuple | np.ndarray):
        return [rounded(item) for item in value]
    return round(float(value), 5) + 0.0 if isinstance(value, float) else value


@pytest.mark.parametrize(
    "facts",
    [
        names,
        flags,
        keys,
        scenarios,
        *(pytest.param(f, marks=pytest.mark.slow) for f in (runs, files)),
    ],
)
def test_what_was_public_still_holds(facts):
    promised = (DATA / f"first-release/{facts.__name__}.txt").read_text("utf-8").splitlines()
    today = set(facts())
    assert promised
    broken = [fact for fact in promised if fact not in today]
    assert not broken, "\n".join(broken)


def test_the_manual_has_every_public_name_and_no_other():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    tables = {
        section.partition("\n")[0].strip("`"): {
            name
            for cell in re.findall(r"^\| (`.*?) \|", section, re.M)
            for name in re.findall(r"`(?:await )?(\w+)", cell)
        }
        for section in page.split("\n## ")
    }
    assert tables["Names"] == set(etcon.__all__)
    for kind in (etcon.Result, etcon.Study):
        assert tables[kind.__name__] == {name for name in dir(kind) if not name.startswith("_")}
    assert tables["Scenario"] <= set(dir(etcon.scenario("paper")))
