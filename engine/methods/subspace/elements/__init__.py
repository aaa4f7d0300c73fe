"""Stripes of single detector elements: lines of some bands that the other bands of their pixels do not predict."""
