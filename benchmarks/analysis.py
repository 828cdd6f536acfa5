"""Long runs, dense runs and the report, beside an earlier revision."""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.harness import Options, against, cost_of, etcon, header, row, simulate, sized

AGENTS, LONG, REPORTS = sized((100, 2000, 3), (20, 100, 1))


def measure() -> None:
    revisions = (Options.baseline, None)
    header("", Options.baseline, "this checkout", "against the target")
    long = [simulate(AGENTS, f"--duration={LONG}", revision=r)[1] for r in revisions]
    _faster(f"{AGENTS} agents for {LONG} s: CPU, s", *(cost.cpu for cost in long), 2)

    short = [simulate(AGENTS, f"--duration={LONG / 10}", revision=r)[1] for r in revisions]
    growth = [a.peak_bytes / b.peak_bytes for a, b in zip(long, short, strict=True)]
    row("its peak memory, MB", *(f"{cost.peak_bytes / 1e6:.0f}" for cost in long), "")
    row("÷ that of a tenth as long", *(f"{g:.2f}" for g in growth), against(growth[1], 1.3))

    flags = ["--set=graph.kind=complete", "--set=agents.delta=0.001", "--duration=1"]
    dense = [simulate(AGENTS, *flags, revision=r) for r in revisions]
    name = f"complete graph of {AGENTS}, {dense[1][0]:,} broadcasts: CPU, s"
    _faster(name, *(cost.cpu for _, cost in dense), 5)

    reports = [_report(revision) for revision in revisions]
    row("`etcon report`: CPU, s", *(f"{cpu:.1f}" for cpu in reports), against(reports[1], 2))


def _faster(name: str, before: float, after: float, target: float) -> None:
    ratio = against(before / after, target, at_least=True)
    row(name, f"{before:.1f}", f"{after:.1f}", f"{ratio} times as fast")


def _report(revision: str | None) -> float:
    with TemporaryDirectory() as folder:

        def cpu(*arguments: str) -> float:
            process = etcon(*arguments, folder=Path(folder), revision=revision)
            cost = cost_of(process)
            if process.returncode:
                raise RuntimeError(f"etcon {arguments[0]} exited with {process.returncode}")
            return cost.cpu

        cpu("simulate", "paper", "--out=run")
        return median(cpu("report", "run") for _ in range(REPORTS))
