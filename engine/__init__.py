"""The numerical engine and the file formats. It imports nothing from the application."""
