"""Graphs: their sources, file formats, generators and repair."""
