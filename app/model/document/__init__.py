"""The open file, its accepted passes and its undo history."""
