"""The pure core. It is told the time, and loads no clock, socket, event loop or NumPy."""
