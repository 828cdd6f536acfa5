"""What a scenario must satisfy beyond the type of each key."""
