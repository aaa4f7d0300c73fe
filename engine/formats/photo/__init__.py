"""PNG, JPEG, BMP and WebP, and what pictures of any format share."""
