"""The picture: its panes, camera, layers and tools. It imports controllers, and no panel."""
