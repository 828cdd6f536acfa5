"""Starts, wires, watches and collects real agents."""
