"""JSON and YAML: neighbour lists, edge lists, matrices and node-link data."""
