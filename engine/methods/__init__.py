"""The repair methods: one file a paper, and the registry."""
