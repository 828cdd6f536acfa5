"""What happened in a run, recomputed from its logs with none of the agents' code."""
