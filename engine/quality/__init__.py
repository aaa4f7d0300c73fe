"""How good a fill is, with no clean copy: hide sound values like the holes, repair, and score those."""
