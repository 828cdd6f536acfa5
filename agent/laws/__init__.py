"""Trigger laws."""
