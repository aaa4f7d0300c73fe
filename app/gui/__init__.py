"""The window. Widgets show the model's state and send the user's intent."""
