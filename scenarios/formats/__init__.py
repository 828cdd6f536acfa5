"""Graph file readers."""
