# An empty room. rendezvous.py puts a robot wherever the scenario has an agent.
world:
  width: 6
  height: 6
  step_time: 0.04 # how often the controllers look: at most half of the scenario's delta
  collision_mode: unobstructed # the law avoids no collisions, and they all meet at one point
