"""A user's plain function as a method: its options, its calls and its failures. engine/plugins.py loads such files."""
