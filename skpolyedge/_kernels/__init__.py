"""Compiled inner loops. They take clean arrays, release the GIL and start no threads."""
