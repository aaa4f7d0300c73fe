"""Reading and writing: `files` chooses the format, and each family has a folder. It imports arrays only."""
