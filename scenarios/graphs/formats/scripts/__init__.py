"""Matrices as scripts write them, and as MATLAB, NumPy and Python print them."""
