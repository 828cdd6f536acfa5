"""Scenarios: their schema, graphs and design rule."""
