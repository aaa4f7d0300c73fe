"""A repair as a plain value: its settings, its mask rules, and what it changed. The rest of the model sits on this."""
