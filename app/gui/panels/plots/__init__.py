"""The tabs of plots beside the table of runs."""
