"""The kernels of patch groups and of copied texture."""
