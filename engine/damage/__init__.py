"""Seeded test damage. It imports arrays only."""
