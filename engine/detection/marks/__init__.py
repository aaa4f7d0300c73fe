"""The detector of cracks, scratches, hairs and dust in photos, which docs/detector.md explains."""
