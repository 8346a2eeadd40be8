"""Things on a ground, each with a label of its own."""
