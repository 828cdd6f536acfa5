"""One agent: a pure core, its log, and the process that drives it on a real clock."""
