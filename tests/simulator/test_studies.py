"""sweep, compare and reproduce."""

import signal
import subprocess

import pytest

from support import DATA, ETCON, etcon, etcon_json, read_csv, wait_for

PNG = b"\x89PNG"


@pytest.mark.slow
def test_a_sweep_has_a_row_for_each_combination_and_seed(tmp_path, simulate):
    axes = ["--vary=network.loss=0:0.2:0.1", "--vary=network.keep_average=false,true"]
    etcon("sweep", "paper", *axes, "--seeds=2", "--out=out", cwd=tmp_path, code=0)
    rows = read_csv(tmp_path / "out/sweep.csv")
    assert len({(r["network.loss"], r["network.keep_average"], r["seed"]) for r in rows}) == 12
    alone = simulate(loss=0.2, keep_average=True, seed=1).summary
    assert float(rows[-1]["cost"]) == alone["cost"]
    assert (tmp_path / "out/sweep.png").read_bytes().startswith(PNG)


@pytest.mark.slow
def test_an_interrupted_sweep_resumes_where_it_stopped(tmp_path):
    arguments = ["sweep", "lossy-radio", "--seeds=150", "--out=out"]
    done = tmp_path / "out/done.jsonl"
    with subprocess.Popen([*ETCON, *arguments], stderr=subprocess.DEVNULL) as sweep:
        wait_for(lambda: done.exists() and done.read_text().count("\n") > 2, "three runs")
        sweep.send_signal(signal.SIGINT)
    assert sweep.returncode == 130
    assert 0 < len(read_csv(tmp_path / "out/sweep.csv")) < 150

    assert "Resuming" in etcon(*arguments, cwd=tmp_path, code=0).stderr
    assert [int(row["seed"]) for row in read_csv(tmp_path / "out/sweep.csv")] == [*range(150)]
    assert done.read_text().count("\n") == 150  # none was run twice
    other = etcon(*arguments, "--set=duration=1", cwd=tmp_path, code=2)
    assert "another sweep" in other.stderr


def test_a_sweep_checks_every_combination_first(tmp_path):
    refusal = etcon("sweep", "paper", "--vary=agents.sigma=0.9,1.5", cwd=tmp_path, code=2)
    assert "agents.sigma = 1.5" in refusal.stderr
    assert not (tmp_path / "runs").exists()


@pytest.mark.slow
def test_a_sweep_with_a_failing_run_exits_1(tmp_path):
    runs = etcon_json("sweep", "paper", "--vary=timing.poll=0.01,0.2", cwd=tmp_path, code=1)["runs"]
    assert [run["verdict"] for run in runs] == ["pass", "fail"]


@pytest.mark.slow
def test_compare_reports_also_where_other_laws_win(tmp_path):
    found = etcon_json("compare", "paper", "--no-tradeoff", "--out=out", cwd=tmp_path)
    laws = {row["law"]: row for row in found["laws"]}
    assert laws.keys() == {"miet", "periodic", "threshold", "static", "dynamic"}
    assert (laws["miet"]["broadcasts"], laws["miet"]["gaps_below_tau"]) == (190, 0)
    assert laws["static"]["gaps_below_tau"] > 0
    assert laws["static"]["settle_time"] < laws["miet"]["settle_time"]
    assert laws["dynamic"]["broadcasts"] < laws["miet"]["broadcasts"]
    assert len(read_csv(tmp_path / "out/compare.csv")) == 5


@pytest.mark.slow
def test_compare_sets_and_tunes_a_law_from_a_file(tmp_path):
    (tmp_path / "my.laws.py").write_text(
        "import etcon\n"
        "class Mine(etcon.Law):\n"
        "    def setup(self, wait=1.0): self.wait = wait; print('set up')\n"
        "    def trigger(self, view): return view.elapsed - self.wait\n"
    )
    law = ["--law=my.laws.py:Mine", "--option=Mine.wait=0.3", "--tune=Mine.wait=0.1,0.2"]
    rest = ["--seeds=2", "--duration=2", "--figures=svg", "--out=out"]
    found = etcon_json("compare", "paper", *law, *rest, cwd=tmp_path)
    assert [row["min_gap"] for row in found["laws"]] == pytest.approx([0.3] * 2)
    assert [row["min_gap"] for row in found["tradeoff"]] == pytest.approx([0.1, 0.1, 0.2, 0.2])
    assert (tmp_path / "out/tradeoff.svg").exists()


@pytest.mark.slow
def test_reproduce_draws_both_figures_from_the_reference_costs(tmp_path):
    etcon("reproduce", "--out=out", cwd=tmp_path, code=0)
    for name in ("figure-1.png", "figure-2.png"):
        assert (tmp_path / "out" / name).read_bytes().startswith(PNG)
    costs = [float(row["cost"]) for row in read_csv(tmp_path / "out/sigma-sweep.csv")]
    reference = read_csv(DATA / "sigma-sweep.csv")
    expected = [float(row[f"cost_heartbeat_{h}"]) for h in ("off", "auto") for row in reference]
    assert costs == pytest.approx(expected, abs=1e-3)
