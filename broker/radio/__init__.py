"""A shared radio channel: its model, its arbiter and record, and its place in the broker."""
