"""C source from a controller."""
