"""A photo's noise: its model, how that is measured, and how the noise is removed."""
