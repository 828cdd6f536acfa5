"""Agents under mpirun, and on hosts that are network namespaces with clocks of their own."""

import os
import re
import shutil

import numpy as np
import pytest

import etcon
from etcon.broker.keys import key_path, make_key
from support import ETCON, needs, sets, shell
from support.processes import assert_sound, free_port

pytestmark = pytest.mark.system

LAUNCHER = "tcp://10.77.0.1:5600"


def test_under_mpirun(lab):
    needs(shutil.which("mpirun"), "Open MPI")
    url = f"tcp://127.0.0.1:{free_port()}"
    mpirun = [
        "mpirun",
        "--allow-run-as-root",
        "--oversubscribe",
        "--mca",
        "oob_tcp_if_include",
        "lo",
    ]
    launcher = [*ETCON, "run", "calm.toml", f"--listen={url}", "--out=run", "--no-report"]
    job = lab.start(
        "-n", "1", *launcher, ":", "-n", "5", *ETCON, "agent", f"--join={url}", program=mpirun
    )
    job.end(0, timeout=150)
    assert etcon.load("run").verdict == "pass"


@pytest.fixture
def hosts():
    """Three namespaces, at 10.77.0.1 to 3, on a bridge inside the first. Gives their prefixes."""
    tools = all(map(shutil.which, ("ip", "nft", "unshare")))
    needs(tools and os.geteuid() == 0, "root, iproute2 and nftables")
    make_key(key_path())
    hub, *others = names = [f"etcon-{os.getpid()}-{k}" for k in range(3)]
    made = []
    try:
        for name in names:
            shell("ip", "netns", "add", name)
            made.append(name)
            shell("ip", "-n", name, "link", "set", "lo", "up")
        shell("ip", "-n", hub, "link", "add", "eth0", "type", "bridge")
        for k, name in enumerate(others):
            pair = ["type", "veth", "peer", "name", "eth0", "netns", name]
            shell("ip", "-n", hub, "link", "add", f"to{k}", "up", "master", "eth0", *pair)
        for k, name in enumerate(names, 1):
            shell("ip", "-n", name, "address", "add", f"10.77.0.{k}/24", "dev", "eth0")
            shell("ip", "-n", name, "link", "set", "eth0", "up")
        yield [["ip", "netns", "exec", name] for name in names]
    finally:
        for name in made:
            shell("ip", "netns", "delete", name)


def join(lab, first, count, before):
    return lab.start(
        "agent", f"--join={LAUNCHER}", f"--id={first}", f"--count={count}", before=before
    )


def test_clocks_a_thousand_seconds_apart(hosts, lab):
    run = lab.run("--listen=tcp://0.0.0.0:5600", "--duration=4", before=hosts[0])
    ahead = ["unshare", "--time", "--fork", "--monotonic"]
    agents = [
        join(lab, 1, 2, [*hosts[1], *ahead, "1000"]),
        join(lab, 3, 3, [*hosts[2], *ahead, "2000"]),
    ]
    summary = run.summary(0)
    for agent in agents:
        agent.end(0)
    for agent in lab.manifest()["agents"]:
        truth = 1000 if agent["id"] < 3 else 2000
        assert abs(agent["clock_offset"] - truth) <= agent["clock_error_bound"] < 0.2
    assert abs(summary["link_latency"]["p50"]) < 0.2
    assert "since the clocks differ" in run.text(1)


def block(host, rule):
    table = f"table ip lossy {{\nchain in {{\ntype filter hook input priority 0\n{rule}\n}}\n}}\n"
    shell(*host, "nft", "-f", "-", input=table)


def test_the_average_is_recovered_after_real_packet_loss(hosts, lab):
    keys = sets(network__keep_average="true", speed=5, duration=100)
    run = lab.run(f"--listen={LAUNCHER}", *keys, source="paper", before=hosts[0])
    join(lab, 1, 2, hosts[1]), join(lab, 3, 3, hosts[2])
    lab.wait_until(0.0)
    block(hosts[1], "ip saddr 10.77.0.3 numgen random mod 100 < 30 counter drop")
    lab.wait_until(15.0)
    dropped = re.search(r"packets (\d+)", shell(*hosts[1], "nft", "list", "ruleset"))
    shell(*hosts[1], "nft", "delete", "table", "ip", "lossy")
    summary = run.summary()
    assert_sound(summary)
    assert int(dropped[1]) > 5
    assert np.abs(etcon.load("run").final - 0.8).max() < 1e-6


def test_agents_that_cannot_reach_each_other_are_sent_to_the_broker(hosts, lab):
    block(hosts[1], "ip saddr 10.77.0.3 drop")
    relay = ["--broker=tcp://10.77.0.1:5601", *sets(network__transport="broker")]
    run = lab.run(f"--listen={LAUNCHER}", *sets(timing__patience=2), before=hosts[0])
    join(lab, 1, 2, hosts[1]), join(lab, 3, 3, hosts[2])
    assert 'network.transport = "broker"' in run.summary(3)["headline"]
    lab.assert_clean()

    lab.start("broker", "--listen=tcp://10.77.0.1:5601", f"--follow={LAUNCHER}", before=hosts[0])
    run = lab.run(f"--listen={LAUNCHER}", *relay, out="relayed", before=hosts[0])
    join(lab, 1, 2, hosts[1]), join(lab, 3, 3, hosts[2])
    run.summary(0)
