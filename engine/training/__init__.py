"""Simulators, and the training of what rankfill ships. The running program never imports this."""
