"""Random scenarios that mix the features, and what the raw logs say of them without the audit."""

import warnings
from math import inf
from pathlib import Path
from random import Random

import numpy as np

import etcon
from etcon.broker.links import LinkModel
from support.logs import of_kind, read_records

LOSSY = LinkModel(loss=0.45)
OWN_CODE = """
from math import sin
import etcon

def wind(t, x, agent):
    return x * 0.0 if agent % 2 else x * (-1e-9 * sin(t))

class Lazy(etcon.Plant):
    def flow(self, t, state, u):
        return [0.8 * part for part in (u if self.dimension else [u])]
"""


def random_scenario(seed):
    """The keys of a scenario that etcon accepts. It may name own.py, which this writes."""
    Path("own.py").write_text(OWN_CODE)
    rng = Random(seed)
    while True:
        keys = _draw(rng)
        try:
            checked(keys)
        except etcon.InputError:
            continue
        return keys


def checked(keys):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return etcon.scenario(keys)


def faulty_rows(row, unit):
    """By the name of a fault, what an agent with that fault would go by in place of `row`."""
    faults = {"crashes unplanned": {"crashes": ((row.duration / 3, inf),)}}
    if row.heartbeat:
        faults["beats early"] = {"heartbeat": 0.8 * row.heartbeat}
    if row.path:
        faults["strays"] = {"path": tuple((t, x + (x - row.x0) * 0.1) for t, x in row.path)}
    if row.weights:
        (first, weight), *others = row.weights
        faults["misweighs"] = {"weights": ((first, 1.05 * weight), *others)}
        faults["loses messages"] = {"links": tuple((dict(row.links) | {first: LOSSY}).items())}
        faults["rests too soon"] = {"tolerance": 10 * (row.tolerance or unit / 100)}
    if row.tolerance:
        faults["never rests"] = {"tolerance": None}
    if row.links:
        faults["ignores its links"] = {"links": ()}
    if row.timeouts:
        faults["is impatient"] = {"timeouts": tuple((j, t / 3, h) for j, t, h in row.timeouts)}
    if row.disturbance and not row.disturbance.function:
        faults["is not disturbed"] = {"disturbance": None}
    if row.plant and ":" not in row.plant.kind:
        slower = {"max_speed": (row.plant.max_speed or unit) / 2}
        faults["has another plant"] = {"plant": row.plant._replace(**slower)}
    return {name: row._replace(**changes) for name, changes in faults.items()}


def logged_misses(result):
    """How many sends and ends came more than Δ after the due time that the agent logged itself."""
    delays = []
    for row in result.scenario.rows:
        records = read_records(result.directory, row.id)
        times = [(send[3], send[4]) for send in of_kind(records, "send")]
        times += [(halt[1], halt[5]) for halt in of_kind(records, "halt")]
        delays += [t - due - row.delta for t, due in times if due is not None]
    return sum(delay > 1e-8 for delay in delays)


def logged_ends(result):
    """By agent: why its log ends, and its last state as it logged it itself, less its offset."""
    halts = {
        row.id: of_kind(read_records(result.directory, row.id), "halt")[-1]
        for row in result.scenario.rows
    }
    return {agent: (halt[2], np.atleast_1d(halt[4])) for agent, halt in halts.items()}


def _draw(rng):
    def sometimes(chance):
        return rng.random() < chance

    size, dimension = rng.randint(2, 7), rng.choice([None, None, None, 2, 2, 3])
    duration = rng.choice([1.0, 6.0, 15.0, 15.0, 40.0])
    graph = {"kind": rng.choice(["ring", "directed-ring", "random", "complete"]), "n": size}
    if sometimes(0.2):
        graph["scale"] = rng.choice([0.3, 3.0])
    x0 = np.array([[rng.randint(-3, 3) for _ in range(dimension or 1)] for _ in range(size)], float)
    x0 = rng.choice([x0, x0, x0 - x0.mean(axis=0), x0 + 1e6, x0 * 1e-6, x0 * 0])
    unit = float(np.ptp(x0)) or 1.0
    agents = {"x0": (x0 if dimension else x0[:, 0]).tolist(), "delta": 0.04}
    keys = {"duration": duration, "seed": rng.randrange(1000), "graph": graph, "agents": agents}
    network, timing, task, faults = {}, {}, {}, []

    if sometimes(0.15):
        tree = [[i, rng.randint(1, i - 1), rng.choice([0.5, 2.0])] for i in range(2, size + 1)]
        keys["graph"], task["kind"] = {"edges": [*tree, [1, size, 1.0]]}, "agree"
    elif sometimes(0.25):
        task["leaders"] = rng.sample(range(1, size + 1), rng.choice([1, 1, 2]))
        if sometimes(0.5):
            task["velocity"] = [0.02 * unit] * dimension if dimension else 0.02 * unit
        elif sometimes(0.3):
            start = x0[task["leaders"][0] - 1]
            task["path"] = [[k * duration / 5, *(start + unit * (k % 2)).tolist()] for k in (1, 2)]
    if sometimes(0.2):
        task["formation"] = "circle" if dimension else "line"
    if sometimes(0.2):
        keys["plant"] = rng.choice(
            [
                {"kind": "integrator", "max_speed": unit * rng.choice([0.01, 0.3])},
                {"kind": "unicycle", "max_speed": 0.5 * unit},
                {"kind": "double-integrator", "time_constant": rng.choice([0.05, 1.0])},
                {"kind": "own.py:Lazy"},
            ]
        )

    if sometimes(0.3):
        agents["tau"] = 0.05
    if sometimes(0.1):
        agents |= {"tau": 0.2, "sigma": 0.3}
    if sometimes(0.12):
        agents["heartbeat"] = rng.choice(["off", [rng.uniform(0.5, 2.0) for _ in range(size)]])
    if sometimes(0.15):
        agents["tolerance"] = unit * rng.choice([1e-4, 1e-2])
    if sometimes(0.15):
        agents["law"] = rng.choice(["periodic", "periodic", "dynamic", "static", "threshold"])
        if agents["law"] == "periodic":
            agents["law_options"] = {"period": rng.choice([0.1, 1.5]), "scatter": sometimes(0.5)}
    if sometimes(0.3):
        timing["lag"] = [0, rng.choice([0.02, 0.02, 0.1])]
    if sometimes(0.15):
        timing["poll"] = rng.choice([0.015, 0.015, 0.15])

    if sometimes(0.45):
        network["delay"] = rng.choice([0.01, 0.01, 0.2, 1.0, 50.0])
        network["jitter"] = network["delay"] * rng.choice([0, 0.9])
    if sometimes(0.35):
        network["loss"] = rng.choice([0.05, 0.3, 0.3, 0.6, 1.0])
        network |= {"burst": 3.0} if sometimes(0.3) else {}
    if sometimes(0.1):
        network["links"] = [{"edge": [2, 1]} | rng.choice([{"loss": 1.0}, {"delay": 0.5}])]
    if sometimes(0.2):
        network["transport"] = "broker"
    if sometimes(0.3):
        network["keep_average"] = True
    if sometimes(0.3):
        network["timeout"] = rng.choice(["auto", "auto", 2.5])
    if sometimes(0.15):
        keys["radio"] = {"kind": rng.choice(["802.15.4", "aloha"])}
        keys["radio"] |= {"bitrate": 20_000} if sometimes(0.3) else {}

    if sometimes(0.25):
        push = [rng.uniform(-0.05, 0.05) * unit for _ in range(size)]
        keys["disturbance"] = rng.choice(
            [
                {"noise_variance": 1e-3 * unit**2, "noise_step": 0.02},
                {"constant": push},
                {"step": push, "step_at": duration / 3},
                {"sine": push, "sine_frequency": rng.choice([0.2, 3.0])},
                {"function": "own.py:wind"},
            ]
        ) | {"mode": rng.choice(["self-triggered"] * 3 + ["measured"])}
    for kind in ("stall", "crash", "partition") * 2:
        if sometimes(0.12):
            fault = {"kind": kind, "at": round(max(rng.uniform(-0.1, 0.95), 0) * duration, 2)}
            agent = rng.randint(1, size)
            fault |= {"agents": [agent]} if kind == "partition" else {"agent": agent}
            if kind == "stall" or sometimes(0.6):
                fault["length"] = rng.choice([0.03, 0.5, 3.0])
            faults.append(fault)
    if sometimes(0.2):
        keys["expect"] = {rng.choice(["spread", "average_error", "target_error"]): 1e-3 * unit}
    return keys | {"network": network, "timing": timing, "task": task, "faults": faults}
