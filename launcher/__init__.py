"""The command line, and starting, wiring and supervising real agents."""
