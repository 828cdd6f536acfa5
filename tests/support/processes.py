"""Starting etcon in the background, and seeing that it leaves nothing behind."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from etcon.analysis.record.logs import read_log
from etcon.analysis.record.rundir import log_path
from etcon.analysis.replay.run import Run
from support import ETCON, failed, wait_for

# Δ = 0.4 s outlasts the pauses of a noisy machine, so these runs can be asked to pass.
CALM = """
name = "calm"
duration = 2.0
[graph]
kind = "random"
n = 5
[agents]
sigma = 0.9
delta = 0.4
"""
FOREVER = "--duration=600"


def assert_sound(summary):
    """For a Δ that a pause of the host may exceed: the run is whole, and all else holds."""
    assert summary["verdict"] != "incomplete", summary["headline"]
    assert failed(summary) <= {"detection_delay", "clock"}, summary["headline"]
    late = any(a["detection_delay"]["max"] > a["delta"] for a in summary["agents"] if a["triggers"])
    assert summary["verdict"] == ("fail" if late else "pass")


def assert_back(folder, outages):
    """Each of these agents was down as planned, or longer, and then heard and was heard again."""
    run = Run.load(Path(folder))
    receipts = run.receipts
    for agent, planned in outages.items():
        trace = run.traces[agent - 1]
        assert trace.ending == "finished"
        assert [down for down, _ in trace.outages] == [down for down, _ in planned]
        assert all(up >= due for (_, up), (_, due) in zip(trace.outages, planned, strict=True))
        since = receipts[receipts["t"] > trace.outages[-1][1]]
        used = set(zip(since["receiver"].tolist(), since["sender"].tolist(), strict=True))
        for i, j, _ in run.scenario.edges:
            both_finished = {run.traces[k - 1].ending for k in (i, j)} == {"finished"}
            assert (i, j) in used or not (agent in (i, j) and both_finished)


def free_port():
    """A loopback port whose successor is free too, as a broker needs."""
    while True:
        with socket.create_server(("127.0.0.1", 0)) as first:
            port = first.getsockname()[1]
            with suppress(OSError), socket.create_server(("127.0.0.1", port + 1)):
                return port


class Process(subprocess.Popen):
    def __init__(self, command, folder, env):
        self._output = [tempfile.TemporaryFile("w+") for _ in range(2)]  # noqa: SIM115
        out, err = self._output
        super().__init__(command, cwd=folder, env=env, stdout=out, stderr=err)

    def end(self, code=None, timeout=90):
        """Wait for it, and return its standard error."""
        self.wait(timeout)
        assert code is None or self.returncode == code, self.text(1) + self.text(0)
        assert "Traceback" not in self.text(1)
        return self.text(1)

    def summary(self, code=None, timeout=90):
        self.end(code, timeout)
        summary = json.loads(self.text(0))
        verdicts = {0: "pass", 1: "fail", 3: "incomplete", 130: "incomplete"}
        assert summary["verdict"] == verdicts[self.returncode]
        return summary

    def text(self, stream):
        return os.pread(self._output[stream].fileno(), 2**24, 0).decode()


class Lab:
    """Its processes have a TMPDIR of their own, by which their descendants are known too."""

    def __init__(self, folder):
        self.folder = folder
        self.private = Path(tempfile.mkdtemp(prefix="lab-"))
        (folder / "calm.toml").write_text(CALM)

    def start(self, *arguments, env=None, before=(), program=ETCON):
        variables = os.environ | {"TMPDIR": str(self.private)} | (env or {})
        return Process([*before, *program, *map(str, arguments)], self.folder, variables)

    def run(self, *arguments, source="calm.toml", out="run", **options):
        fixed = ["--no-report", "--json", f"--out={out}"]
        return self.start("run", source, *fixed, *arguments, **options)

    def manifest(self, out="run"):
        with suppress(FileNotFoundError):
            return json.loads((self.folder / out / "run.json").read_text())
        return {"status": None}

    def pid(self, agent):
        return self.manifest()["agents"][agent - 1]["pid"]

    def logged(self, agent, out="run"):
        return read_log(log_path(self.folder / out, agent), None).records

    def wait_until(self, t, agent=1, out="run"):
        """Until that agent's log on disk reaches model time `t`."""

        def reached():
            return any(r[0] == "seal" and r[1] >= t for r in self.logged(agent, out))

        wait_for(reached, f"t = {t}")

    def alive(self):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("TMPDIR") == str(self.private):
                    found.append(process)
        return found

    def assert_clean(self):
        wait_for(lambda: not self.alive(), "every process to end", timeout=20)
        assert not list(self.private.glob("etcon-*"))

    def close(self):
        for process in self.alive():
            with suppress(psutil.Error):
                process.kill()
        shutil.rmtree(self.private)
