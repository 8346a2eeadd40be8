"""A small vector compiler, and the arrays and threads it works on. It knows nothing of edges."""
