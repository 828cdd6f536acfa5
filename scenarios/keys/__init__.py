"""From a file, flags or Python arguments to validated scenario keys."""
