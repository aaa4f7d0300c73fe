"""PNG, JPEG and the picture formats that are only read, and what pictures of any format share."""
