"""The judgement of a replayed run: checks, outcome, findings and verdict."""
