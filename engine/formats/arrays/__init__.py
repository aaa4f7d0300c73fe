"""Files of plain arrays: NumPy's and MATLAB's."""
