"""Asking for a run, watching it, and scoring and comparing what it gave."""
