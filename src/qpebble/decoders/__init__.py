"""Rules that turn a look into a port."""
