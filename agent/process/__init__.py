"""The process around the core: its timer, its sockets and its parent."""
