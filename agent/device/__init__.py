"""A program or a board in an agent's place. docs/devices.md describes the lines that it speaks."""
