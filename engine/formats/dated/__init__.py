"""What the files of a series say besides their values: when each scene was taken, and which pixels are clear."""
