"""Several runs side by side: which to make, their table, and their figures."""
