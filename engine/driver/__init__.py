"""What runs a method: the plan, the layout, whole and tiled runs. It imports methods, kernels and arrays."""
