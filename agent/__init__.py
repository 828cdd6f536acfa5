"""One agent: a pure core, and the process that drives it on a real clock."""
