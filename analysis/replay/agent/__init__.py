"""The parts of one agent's replay. Each works on the whole log at once, as arrays."""
