"""How `patch` fills holes, by their width. It imports groups/."""
