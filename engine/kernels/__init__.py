"""Compiled inner loops, and what compiles them. They import each other and the thread pool only."""
