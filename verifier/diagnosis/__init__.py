"""What is wrong with a design, where and by how much. Nothing here is trusted: it advises, and never certifies."""
