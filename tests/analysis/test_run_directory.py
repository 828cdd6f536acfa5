"""The files that users script against, and that every release must keep opening."""

import json
import shutil
import warnings

import pytest

import etcon
from etcon.analysis.audit.summary import audit
from etcon.analysis.record import tables
from etcon.analysis.replay import stack
from support import DATA, etcon_json, finding, read_csv
from support import etcon as command


def test_the_files_and_their_fields(tmp_path):
    summary = etcon_json("simulate", "paper", "--out=run", cwd=tmp_path)
    folder = tmp_path / "run"
    assert summary == json.loads((folder / "summary.json").read_text())
    assert summary.keys() >= {
        *("format", "verdict", "broadcasts", "rate", "cost", "spread", "average_error"),
        *("startup_seconds", "detection_delay", "agents", "checks"),
    }
    assert list(summary["checks"]) == [
        *("detection_delay", "clock", "miet", "rate_limit", "delivery", "replay", "heard")
    ]
    assert summary["agents"][0].keys() >= {
        *("id", "name", "x", "sigma", "delta", "tau", "broadcasts", "misses", "min_gap")
    }
    manifest = json.loads((folder / "run.json").read_text())
    assert (manifest["format"], manifest["status"]) == (2, "finished")

    sent, heard = read_csv(folder / "broadcasts.csv"), read_csv(folder / "receipts.csv")
    assert ",".join(sent[0]) == "agent,seq,t,t_sent,cause,t_due,detection_delay,value"
    assert ",".join(heard[0]) == "receiver,sender,seq,t,value"
    assert min(int(row["seq"]) for row in sent + heard) == 1
    for row in sent:
        assert (row["cause"] == "heartbeat") == (row["t_due"] == row["detection_delay"] == "")
    exact = etcon.load(folder).broadcasts["value"].tolist()
    assert [float(row["value"]) for row in sent] == exact


@pytest.mark.parametrize("disk_is_full", [False, True])
def test_a_run_too_long_for_memory_gets_the_same_audit(simulate, monkeypatch, disk_is_full):
    def audited(folder):
        found = audit(folder)
        found.save()
        return found.summary, [path.read_text() for path in sorted(folder.glob("*.csv"))]

    def full(**_):
        return open("/dev/full", "r+b", buffering=0)  # noqa: PTH123

    folder = simulate("lossy-radio", duration=10).directory
    in_memory = audited(folder)
    monkeypatch.setattr(stack, "BYTES_IN_MEMORY", 3000)
    monkeypatch.setattr(tables, "_ROWS_AT_ONCE", 7)
    monkeypatch.setattr(tables, "_SAMPLED", 2)
    if disk_is_full:
        monkeypatch.setattr(stack, "TemporaryFile", full)
    assert audited(folder) == in_memory
    times = [float(row["t"]) for row in read_csv(folder / "receipts.csv")]
    assert times == sorted(times) and len(times) == in_memory[0]["messages"]["applied"]


@pytest.mark.slow
def test_a_run_is_never_overwritten(tmp_path):
    for _ in range(2):
        command("simulate", "paper", "--duration=1", cwd=tmp_path, code=0)
    first, _ = (tmp_path / "runs").iterdir()
    refusal = command("simulate", "paper", "--out", first, cwd=tmp_path, code=2)
    assert "never overwritten" in refusal.stderr


@pytest.mark.parametrize("saved", sorted(DATA.glob("format-*/*/")), ids=lambda path: path.name)
def test_runs_of_every_format_open_whole(saved, tmp_path):
    before = json.loads((saved / "summary.json").read_text("utf-8"))
    result = etcon.load(shutil.copytree(saved, tmp_path / "run"))
    after = result.summary
    assert after["checks"]["replay"]["ok"]
    for key in ("verdict", "broadcasts", "cost", "spread", "average_error"):
        assert after[key] == pytest.approx(before[key])
    fates = before["messages"] and {"collided": 0, "given_up": 0} | before["messages"]
    assert after["messages"] == fates
    assert after["outcome"] == before.get("outcome", after["outcome"])
    assert len(after["misses"]) == len(before["misses"])
    assert result.report().exists()


def test_a_device_s_late_start_is_not_taken_for_a_time_out():
    said = finding(etcon.load(DATA / "format-2/device").summary, "drift")
    assert "devices that started" in said
    assert "left out" not in said and "time-out" not in said


def test_scenario_files_of_every_format_open_whole():
    for path in sorted(DATA.glob("format-*/*.toml")):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            assert etcon.scenario(path) == etcon.load(path.with_suffix("")).scenario
