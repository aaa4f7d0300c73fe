"""`patch`: low rank on groups of similar patches. docs/patch.md explains it."""
