"""rankfill's entry in each desktop's menu and in its "Open with"."""
