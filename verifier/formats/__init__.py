"""Design files and matrices, in the forms that people keep them in: reading and writing."""
