"""The mask that the user edits, and the corruptions that they review."""
