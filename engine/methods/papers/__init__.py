"""The five papers' methods, one file a paper. They import matrix/, and PARSuMi starts from a baseline."""
