"""`etcon.sweep`, `etcon.compare`, what they leave behind, and the example notebook."""

import json
import re
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import etcon
from etcon.analysis.record import typeset
from support import ROOT, read_csv

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

QUICK = {"duration": 3.0, "jobs": 1}


class Patient(etcon.Law):
    def setup(self, share=1.0):
        self.wait = share * self.tau

    def trigger(self, view):
        return view.elapsed - self.wait

    def time_to_trigger(self, view):
        return self.wait - view.elapsed


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """A lag above Δ = 0.05 fails, whatever the loss."""
    vary = {"lag": [[0.01, 0.01], [0.06, 0.06]], "network.loss": np.array([0, 0.2])}
    out = tmp_path_factory.mktemp("grid")
    return etcon.sweep("paper", vary=vary, seeds=2, out=out, figures=["pdf", "svg"], **QUICK)


def test_the_table_is_the_csv(grid, simulate):
    table, rows = grid.table, read_csv(grid.directory / "sweep.csv")
    assert list(table.dtype.names) == list(rows[0])
    assert table["cost"].tolist() == [float(row["cost"]) for row in rows]
    assert table["verdict"].tolist() == ["pass"] * 4 + ["fail"] * 4
    assert table["lag"].tolist() == table["timing.lag"].tolist()
    assert np.isnan(table["settle_time"]).all()
    alone = simulate(lag=[0.06, 0.06], loss=0.2, seed=1, duration=3.0).summary
    assert (table["cost"][-1], table["outcome"][-1]) == (alone["cost"], alone["outcome"])


def test_failed_runs_are_marked_and_two_keys_give_a_map(grid):
    ax = grid.plot("cost", Figure().subplots())
    (crosses,) = [line for line in ax.lines if line.get_label() == "did not pass"]
    assert list(crosses.get_ydata()) == grid.table["cost"][4:].tolist()
    ax = grid.plot(ax=Figure().subplots())
    cells = {text.get_position(): text.get_text() for text in ax.texts}
    assert cells == {(0, 0): "2/2", (0, 1): "2/2", (1, 0): "0/2", (1, 1): "0/2"}


def test_figures_fit_a_column_and_need_no_font(grid, tmp_path):
    for path in (grid.directory / "map.pdf", grid.savefig(tmp_path / "one.pdf", "rate")):
        pdf = path.read_bytes()
        assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == 3.5 * 72
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf
    assert "<text" not in (grid.directory / "sweep.svg").read_text()


def test_the_tables_for_people_give_the_range_over_seeds(grid):
    low, high = sorted(grid.table["cost"][2:4])
    median, span = f"{(low + high) / 2:.4g}", f"({low:.4g} to {high:.4g})"
    for table in (grid.to_markdown(), grid._repr_html_()):
        assert f"{median} {span}" in table
    costs = [line.split(" & ")[3] for line in grid.to_latex().splitlines() if " & " in line]
    assert costs[costs.index(median) + 1] == rf"\scriptsize {span}"
    assert (grid.directory / "sweep.tex").read_text() == grid.to_latex()


def test_users_text_stays_text_in_tables():
    rows = [[r"[a]_50% & $\x{}~^#", "<b>|*c*--d\n"]]
    stacked = [[(cell, "") for cell in line] for line in (["τ", "α ≤ λ₂"], *rows)]
    assert typeset.latex(stacked[0], stacked[1:]).splitlines()[2:5:2] == [
        r"$\tau$ & $\alpha$ $\le$ $\lambda$$_2$ \\",
        r"{[}a]\_50\% \& \$\textbackslash{}x\{\}\textasciitilde{}\textasciicircum{}\# & "
        r"\textless{}b\textgreater{}\textbar{}{*}c{*}-{}-d\textbackslash{}n \\",
    ]
    assert typeset.markdown(["a", "b"], rows).splitlines()[2] == (
        r"| \[a\]\_50% \& \$\\x{}\~^# | \<b\>\|\*c\*--d\\n |"
    )


def test_a_compared_law_is_told_the_real_tau():
    study = etcon.compare("paper", laws=[Patient], seeds=2, loss=0.1, **QUICK)
    assert study.table[["law", "seed"]].tolist() == [("Patient", 0), ("Patient", 1)]
    tau = np.array(etcon.scenario("paper").tau)
    assert study.table["min_gap"] == pytest.approx(tau.min())
    assert study.table["broadcasts"] == pytest.approx((3.0 / tau).sum(), abs=5)
    curve = study.tradeoff[study.tradeoff["seed"] == 0]
    assert curve[["knob", "value"]].tolist() == [("share", v) for v in (0.25, 0.5, 1, 2, 4)]
    # The limiter is off, so every gap of a share below 1 counts, and none of the others.
    assert curve["gaps_below_tau"].tolist() == [*curve["broadcasts"][:2], 0, 0, 0]
    assert "class Patient" in next((study.directory / "code").iterdir()).read_text()


def test_each_law_has_its_own_options_and_knob(simulate):
    study = etcon.compare(
        "paper",
        laws={"paper's": "miet", "slow": "periodic", "fast": "periodic"},
        options={"slow.period": 0.3, "fast": {"period": 0.1}},
        tune={"paper's.sigma": [0.4, 0.8], "slow.period": [0.25], "fast.period": [0.15]},
        **QUICK,
    )
    assert study.table["min_gap"][1:] == pytest.approx([0.3, 0.1])
    assert study.tradeoff["min_gap"][2:] == pytest.approx([0.25, 0.15])
    assert study.tradeoff["cost"][1] == simulate(sigma=0.8, tau=0, duration=3.0).summary["cost"]
    drawn = study.plot(ax=Figure().subplots()).lines[0].get_xydata()
    assert drawn.tolist() == [list(row) for row in study.tradeoff[["broadcasts", "cost"]][:2]]


def test_turning_sigma_leaves_the_graph_as_it_is(simulate):
    graph = {"graph": {"kind": "ring", "n": 4, "scale": "auto"}, "agents": {"tau": 1, "delta": 0.1}}
    study = etcon.compare(graph, laws=["periodic"], tune={"periodic.sigma": [0.3, 0.6]}, **QUICK)
    degree = etcon.scenario(graph).degree[0]
    assert study.tradeoff["min_gap"] == pytest.approx([0.3 / degree, 0.6 / degree])


def test_on_a_radio_the_rivals_include_scattered_periodic_agents():
    study = etcon.compare("paper", radio="aloha", sigma=0.6, tradeoff=False, duration=1, jobs=1)
    plan = json.loads((study.directory / "compare.json").read_text())
    assert plan["options"] == {"scattered.scatter": True}
    delivered = dict(study.table[["law", "delivered"]].tolist())
    assert delivered["scattered"] > delivered["periodic"]


def test_a_law_that_raises_is_explained_and_does_not_look_cheap():
    class Broken(etcon.Law):
        def trigger(self, view):
            return 1 / 0

    study = etcon.compare("paper", laws=[Broken, "miet"], tradeoff=False, **QUICK)
    assert "With law Broken, seed 0: Agent 1 raised ZeroDivisionError" in study._repr_html_()
    assert "| Broken | – | – | – | – |" in study.to_markdown()
    assert np.isnan(study.plot(ax=Figure().subplots()).lines[0].get_ydata()).all()


def test_options_for_a_law_that_is_not_compared_get_a_warning():
    with pytest.warns(UserWarning, match="belongs to the law miet, which is not compared"):
        etcon.compare("paper", [Patient], law_options={"share": 2}, tradeoff=False, **QUICK)


def test_a_sweep_keeps_nameless_functions_apart_and_varies_a_laws_option():
    vary = {"disturbance": [lambda t, x: 0.1, lambda t, x: 0.2], "law_options.share": [1, 2]}
    study = etcon.sweep("paper", vary, law=Patient, constant=1.0, heartbeat="off", **QUICK)
    assert study.table["disturbance"].tolist() == ["disturbance 1"] * 2 + ["disturbance 2"] * 2
    assert study.table["average_error"] == pytest.approx([3.3, 3.3, 3.6, 3.6])
    assert study.table["min_gap"] == pytest.approx([0.1, 0.2] * 2)  # the least τ is 0.1


def test_a_sweep_resumes_only_with_the_same_code(tmp_path):
    class Scaled(Patient):
        gain = 1

    def sweep():
        return etcon.sweep("paper", vary={"law": [Scaled, "miet"]}, out="out", **QUICK)

    assert sweep().table["law"].tolist() == ["Scaled", "miet"]
    assert "etcon-code" not in (tmp_path / "out/sweep.json").read_text()
    assert len(sweep().table) == (tmp_path / "out/done.jsonl").read_text().count("\n") == 2
    Scaled.gain = 2
    with pytest.raises(etcon.InputError, match="code has changed"):
        sweep()


def test_a_sweep_of_the_first_format_is_refused_and_left_alone(tmp_path):
    (tmp_path / "sweep.json").write_text(json.dumps({"format": 1, "scenario": "paper"}))
    with pytest.raises(etcon.InputError, match="older etcon"):
        etcon.sweep("paper", out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.json"]


@pytest.mark.parametrize(
    ("study", "keys", "message"),
    [
        (etcon.sweep, {"vary": {"loss": 0.1}}, "needs a list"),
        (etcon.sweep, {"vary": {"loss": []}}, "1 to 1,000,000 runs"),
        (etcon.sweep, {"vary": {"los": [0.1]}}, 'Did you mean "loss"'),
        (etcon.sweep, {"vary": {"law": ["miet", "statik"]}}, "nothing called"),
        (etcon.sweep, {"seeds": [1, 2]}, "how many"),
        (etcon.sweep, {"figures": "eps"}, "pdf, svg or png"),
        (etcon.compare, {"laws": [Patient], "options": {"Other.share": 1}}, "one of Patient"),
        (etcon.compare, {"laws": [Patient], "tune": {"Patient.shar": [1]}}, "its options: share"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, study, keys, message):
    with pytest.raises(etcon.InputError, match=message):
        study("paper", **keys)
    assert not list(tmp_path.iterdir())


@pytest.mark.processes
def test_the_example_notebook_runs(tmp_path, monkeypatch):
    import nbformat  # only the full set of development tools has these two
    from nbclient import NotebookClient

    kernel = tmp_path / "jupyter/kernels/own"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": command, "display_name": "own"}))
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    notebook = nbformat.read(ROOT / "examples/study.ipynb", as_version=4)
    NotebookClient(notebook, kernel_name="own", timeout=240).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.get("data", {}) for output in outputs]
    assert sum("text/html" in data for data in shown) == 4
    assert sum("image/png" in data for data in shown) == 2
    assert "runs" in "".join(output.get("text", "") for output in outputs)
    assert (tmp_path / "tradeoff.pdf").read_bytes().startswith(b"%PDF")
    (kept,) = tmp_path.glob("runs/*/code/law.py")
    assert "class Relative" in kept.read_text()
