"""What finds damage without repairing it. It imports arrays, kernels and drawn damage, and no method."""
