"""The repair methods and their registry. They import detection, kernels and arrays, and never the driver."""
