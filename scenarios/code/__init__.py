"""Users' laws, plants and disturbances given as objects, as source files."""
