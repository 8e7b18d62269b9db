"""From bytes to cells: every kind of file becomes a grid of text."""
