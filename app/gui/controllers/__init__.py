"""What turns a gesture into work on the model, off the window's thread. They import no panel or pane."""
