"""From data and runs to pictures, charts and figures."""
