"""What has no closed form, and needs SciPy. The core is handed these pieces."""
