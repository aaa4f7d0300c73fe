"""The kernels of the methods on matrices."""
