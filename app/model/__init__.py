"""What the window and the command line work on: the document, its mask and its runs. No Qt."""
