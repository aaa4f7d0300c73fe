"""The icons, as SVG. `currentColor` in them stands for the theme's text colour."""
