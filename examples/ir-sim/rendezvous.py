"""Drives the robots of IR-SIM to a rendezvous with `etcon.Controller`, then audits their logs.

pip install ir-sim
python rendezvous.py [--show]
"""

import sys
from math import cos, sin
from pathlib import Path

import irsim

import etcon

HERE = Path(__file__).parent
LOOK_AHEAD = 0.2  # two wheels cannot move sideways, but a point this far in front of them can


def steered_point(robot):
    x, y, heading = robot.state[:3, 0]
    return x + LOOK_AHEAD * cos(heading), y + LOOK_AHEAD * sin(heading)


def speed_and_turn_rate(robot, u):
    heading = robot.state[2, 0]
    forward = u[0] * cos(heading) + u[1] * sin(heading)
    sideways = u[1] * cos(heading) - u[0] * sin(heading)
    return [forward, sideways / LOOK_AHEAD]


show = "--show" in sys.argv
scenario = etcon.scenario(HERE / "scenario.toml")
world = irsim.make(str(HERE / "world.yaml"), headless=not show, log_level="ERROR")
robots, controllers, logs = {}, {}, []
for i, (x, y) in enumerate(scenario.x0, 1):
    robots[i] = world.create_robot(
        kinematics={"name": "diff"}, state=[x - LOOK_AHEAD, y, 0], vel_min=[-1, -3], vel_max=[1, 3]
    )
    world.add_object(robots[i])
    logs.append(f"agent-{i}.csv")
    controllers[i] = scenario.controller(i, log=logs[-1])

for step in range(round(scenario.duration / world.step_time)):
    t = step * world.step_time
    sent = {i: controllers[i].update(t, steered_point(robots[i])) for i in robots}
    for listener, speaker, _ in scenario.edges:
        if sent[speaker] is not None:
            controllers[listener].receive(t, speaker, sent[speaker])
    world.step({robots[i].name: speed_and_turn_rate(robots[i], controllers[i].u) for i in robots})
    if show:
        world.render(0.001)

for i, controller in controllers.items():
    controller.stop(scenario.duration)
    print("Robot {} ended at ({:.3f}, {:.3f}).".format(i, *steered_point(robots[i])))
result = etcon.audit(scenario, logs)
print(f"{result.verdict.upper()}:", result.summary["headline"])
print("For the report: etcon report", result.directory)
sys.exit(result.verdict != "pass")
