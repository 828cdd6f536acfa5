"""Units on times, and what is said of a time that looks wrong."""

import re

import pytest
from typer.testing import CliRunner

import etcon
from etcon.cli.app import app
from etcon.scenarios.keys.times import parse_time
from etcon.scenarios.load import load_scenario, parse_settings


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *(("70 ms", 0.07), ("70ms", 0.07), (" 1.5 min ", 90), ("2 hours", 7200), (".5 S", 0.5)),
        *(
            ("250 µs", 25e-5),
            ("250\u00a0μs", 25e-5),
            ("250us", 25e-5),
            ("1e3 ms", 1),
            ("3 secs", 3),
        ),
        *((text, None) for text in ("5", "5 m", "ms", "1,5 s", "5 ss", "nan s", "1 s 2", "")),
    ],
)
def test_units(text, seconds):
    assert parse_time(text) == seconds


def test_every_time_takes_a_unit():
    def keys(ms):
        return {
            "duration": ms(9000),
            "graph": {"kind": "ring", "n": 3},
            "agents": {"tau": [ms(10), 0.02, ms(30)], "delta": ms(70), "heartbeat": ms(900)}
            | {"law": "periodic", "law_options": {"period": ms(300)}},
            "task": {"leaders": [1], "path": [[ms(1500), 1]]},
            "plant": {"kind": "double-integrator", "time_constant": ms(150)},
            "network": {"delay": ms(20), "jitter": ms(10), "timeout": ms(4000)}
            | {"links": [{"edge": [2, 1], "delay": ms(7), "jitter": ms(3)}]},
            "timing": {"lag": [ms(1), ms(2)], "poll": ms(5), "spin": ms(1), "patience": ms(5000)},
            "disturbance": {"noise_step": ms(2), "step_at": ms(700)},
            "faults": [{"kind": "stall", "agent": 2, "at": ms(100), "length": ms(300)}],
        }

    assert load_scenario(keys(lambda n: f"{n} ms")) == load_scenario(keys(lambda n: n / 1000))


def test_flags_take_units_too():
    run = CliRunner().invoke
    assert (
        '"duration": 0.5,' in run(app, ["simulate", "paper", "--duration=500ms", "--json"]).stdout
    )
    refused = run(app, ["simulate", "paper", "--duration=5 m"])
    assert (refused.exit_code, "is not a time" in refused.output) == (2, True)


@pytest.mark.parametrize(
    "setting", ["network.delay=20", "network.delay=5", "network.links=[{edge=[1,2],delay=50}]"]
)
def test_a_delay_that_looks_like_milliseconds_warns_and_the_remedy_works(setting):
    (warning,) = load_scenario("paper", parse_settings([setting])).warnings
    mended = load_scenario(
        "paper", parse_settings([setting, re.search(r"--set (\S+)", warning)[1]])
    )
    assert not mended.warnings
    assert 0 < mended.link(1, 2).delay <= 0.05


def test_a_delay_that_is_plausible_or_has_a_unit_is_taken_as_meant():
    assert not etcon.scenario("paper", delay=1).warnings
    assert not etcon.scenario("paper", delay="5 s").warnings
