"""What a series has besides its values: the times of its dates, and the bands that say which pixels are clear."""
