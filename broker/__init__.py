"""Messages, sockets, the relay, emulated links and clock offsets."""
