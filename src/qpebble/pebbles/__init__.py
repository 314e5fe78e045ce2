"""Encodings and noise models, as plain mathematics."""
