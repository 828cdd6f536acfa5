"""Event-triggered average consensus on real processes, clocks and sockets."""
