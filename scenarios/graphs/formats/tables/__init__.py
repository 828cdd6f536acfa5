"""Rows of cells, from text, sheets or lists: edges, matrices, positions and link quality."""
