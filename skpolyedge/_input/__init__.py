"""Check what the caller passes, once."""
