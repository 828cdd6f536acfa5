"""Random scenarios that mix the features, and what the raw logs say of them without the audit."""

import warnings
from random import Random

import numpy as np

import etcon
from support.logs import of_kind, read_records


def random_scenario(seed):
    """The keys of a scenario that etcon accepts."""
    rng = Random(seed)
    while True:
        keys = _draw(rng)
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                etcon.scenario(keys)
        except etcon.InputError:
            continue
        return keys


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

    size, dimension = rng.randint(2, 7), rng.choice([None, None, 2])
    duration = rng.choice([1.0, 6.0, 15.0, 15.0, 40.0])
    graph = {"kind": rng.choice(["ring", "directed-ring", "random", "complete"]), "n": size}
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
    if sometimes(0.2):
        task["formation"] = "circle" if dimension else "line"
    if sometimes(0.2):
        keys["plant"] = rng.choice(
            [
                {"kind": "integrator", "max_speed": unit * rng.choice([0.01, 0.3])},
                {"kind": "unicycle", "max_speed": 0.5 * unit},
                {"kind": "double-integrator", "time_constant": rng.choice([0.05, 1.0])},
            ]
        )

    if sometimes(0.3):
        agents["tau"] = 0.05
    if sometimes(0.1):
        agents |= {"tau": 0.2, "sigma": 0.3}
    if sometimes(0.12):
        agents["heartbeat"] = "off"
    if sometimes(0.15):
        agents["tolerance"] = unit * rng.choice([1e-4, 1e-2])
    if sometimes(0.12):
        period = {"period": rng.choice([0.1, 1.5])}
        agents |= rng.choice([{"law": "periodic", "law_options": period}, {"law": "dynamic"}])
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
    if sometimes(0.06):
        network["links"] = [{"edge": [2, 1], "loss": 1.0}]
    if sometimes(0.3):
        network["keep_average"] = True
    if sometimes(0.3):
        network["timeout"] = rng.choice(["auto", "auto", 2.5])
    if sometimes(0.15):
        keys["radio"] = {"kind": rng.choice(["802.15.4", "aloha"])}

    if sometimes(0.25):
        push = [rng.uniform(-0.05, 0.05) * unit for _ in range(size)]
        keys["disturbance"] = rng.choice(
            [
                {"noise_variance": 1e-3 * unit**2, "noise_step": 0.02},
                {"constant": push},
                {"step": push, "step_at": duration / 3},
                {"sine": push, "sine_frequency": rng.choice([0.2, 3.0])},
            ]
        ) | {"mode": rng.choice(["self-triggered"] * 3 + ["measured"])}
    for kind in ("stall", "crash", "partition"):
        if sometimes(0.2):
            fault = {"kind": kind, "at": round(rng.uniform(0, 0.6) * duration, 2)}
            agent = rng.randint(1, size)
            fault |= {"agents": [agent]} if kind == "partition" else {"agent": agent}
            if kind == "stall" or sometimes(0.6):
                fault["length"] = rng.choice([0.03, 0.5, 3.0])
            faults.append(fault)
    if sometimes(0.2):
        keys["expect"] = {rng.choice(["spread", "average_error", "target_error"]): 1e-3 * unit}
    return keys | {"network": network, "timing": timing, "task": task, "faults": faults}
