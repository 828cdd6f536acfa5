"""The same agents in virtual time; sweeps and comparisons."""
