"""`etcon limit`."""

import pytest

from etcon.errors import InputError
from etcon.simulator.studies.limit import Limit
from etcon.simulator.studies.workers import Runner
from support import etcon_json, read_csv


class Judge:
    """Stands in for the runs, with a rule for which scenarios pass."""

    def __init__(self, passes):
        self.passes = passes

    def results(self, tasks):
        for task in tasks:
            passed = self.passes(task.scenario)
            verdict = {"verdict": "pass" if passed else "fail", "failed": "" if passed else "heard"}
            yield task.number, verdict | {"outcome": "agreed"}


def search(span, runner, source="paper", seeds=1, **settings):
    limit = Limit(source, settings, span, seeds, None)
    limit.search(runner, 11, lambda: None)
    return limit.answer()


@pytest.mark.processes
def test_a_loop_may_be_as_slow_as_the_deadline(tmp_path):
    arguments = ["--vary=timing.poll=0:200ms", "--scan=4", "--duration=6", "--out=out"]
    found = etcon_json("limit", "paper", *arguments, "--figures=svg", cwd=tmp_path)
    assert found["key"] == "timing.poll"
    assert 0.0495 <= found["passes"] < found["fails"] <= 0.06  # Δ is 0.05
    assert "detection_delay" in found["failed"]
    tried = [float(row["timing.poll"]) for row in read_csv(tmp_path / "out/limit.csv")]
    assert tried == [sample["value"] for sample in found["samples"]]
    assert (tmp_path / "out/limit.svg").exists()


def test_a_deadline_may_be_as_short_as_the_lag():
    settings = {"timing.lag": [0.02, 0.02], "duration": 1.0}
    found = search("agents.delta=0:0.15", Runner(1), **settings)
    assert found["fails"] < 0.02 <= found["passes"] <= 0.0203


def test_the_first_failure_is_found_though_later_values_pass():
    found = search("network.loss=0:1", Judge(lambda s: not 0.27 < s.network.loss < 0.42))
    assert 0.267 < found["passes"] <= 0.27 < found["fails"] < 0.273
    assert (found["failed"], found["monotonic"]) == (["heard"], False)


def test_every_seed_must_pass():
    judge = Judge(lambda s: s.network.delay <= (0.75, 0.25, 0.5)[s.seed])
    assert search("network.delay=0:1", judge, seeds=3)["passes"] == pytest.approx(0.25, rel=0.01)


def test_a_count_stays_whole():
    ring = {"graph": {"kind": "ring", "n": 3}}
    found = search("graph.n=3:100", Judge(lambda s: s.size <= 37), ring)
    assert (found["passes"], found["fails"]) == (37, 38)


@pytest.mark.parametrize(("passes", "ends"), [(True, (0.5, None)), (False, (None, 0))])
def test_a_range_may_hold_no_limit(passes, ends):
    found = search("network.loss=0:0.5", Judge(lambda s: passes))
    assert (found["passes"], found["fails"]) == ends


def test_the_design_rule_may_give_way_first():
    found = search("agents.tau=0:1", Judge(lambda s: True))
    assert found["failed"] == ["refused"]
    assert found["passes"] == pytest.approx(1 / 3 - 0.05, rel=0.01)  # d (τ + Δ) < 1, with d = 3


@pytest.mark.parametrize(
    "span", ["timing.poll", "timing.poll=1:1", "timing.poll=0:1:0.1", "timing.pol=0:1", "seed=0:9"]
)
def test_a_bad_range_is_refused(span, tmp_path):
    with pytest.raises(InputError):
        Limit("paper", {}, span, 1, None)
    assert not list(tmp_path.iterdir())
