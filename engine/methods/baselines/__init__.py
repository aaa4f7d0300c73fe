"""The classic methods that the others are measured against. They import matrix/."""
