"""The run directory on disk: its manifest, logs and tables."""
