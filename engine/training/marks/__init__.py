"""What trains the detector. Only `python -m` on this folder imports it, and only it needs torch."""
