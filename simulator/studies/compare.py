"""Several laws on one scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from etcon.agent.plugins import Loader, built_in_laws
from etcon.analysis.audit.checks.timing import gaps_below_tau
from etcon.analysis.replay.run import Run
from etcon.errors import InputError
from etcon.scenarios.keys.code_references import check_options, resolve_reference
from etcon.scenarios.keys.overrides import parse_settings
from etcon.scenarios.scenario import Scenario
from etcon.simulator.studies import Driver, audited
from etcon.simulator.studies.measures import measures


class Entry(NamedTuple):
    row: dict[str, Any]
    run: Run


def contenders(base: Scenario, laws: Sequence[str], options: Sequence[str]) -> dict[str, Scenario]:
    """The scenario under each law, without the limiter: it would hide how often a law breaks τ."""
    names = list(dict.fromkeys(laws or [base.law, "miet", *built_in_laws()]))
    chosen: dict[str, dict[str, Any]] = {name: {} for name in names}
    for key, value in parse_settings(options).items():
        law, _, option = key.rpartition(".")
        if law not in chosen:
            raise InputError(
                f"--option {key}: write LAW.OPTION=VALUE, where LAW is one of {', '.join(names)}."
            )
        check_options(f"--option {key}", value)
        chosen[law][option] = value
    scenarios = {}
    for name, given in chosen.items():
        law = resolve_reference("--law", name)
        own = (base.law_options if law == base.law else {}) | given
        scenarios[name] = replace(base, law=law, law_options=own, tau=[0.0] * base.size)
        Loader(trust_files=True).all_plugins(scenarios[name].rows)
    return scenarios


def compare(
    base: Scenario, scenarios: dict[str, Scenario], driver: Driver, tolerance: float
) -> Iterator[Entry]:
    for name, scenario in scenarios.items():
        result = audited(driver, scenario)
        run = result.run
        too_soon = len(gaps_below_tau(run, base.tau))
        yield Entry({"law": name, **measures(result, tolerance), "gaps_below_tau": too_soon}, run)
