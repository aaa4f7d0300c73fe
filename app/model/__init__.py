"""What the window and the command line work on. It imports the engine, and never Qt."""
