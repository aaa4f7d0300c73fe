"""The layout "patches": any matrix method, unchanged, on matrices whose rows are similar patches of a picture."""
