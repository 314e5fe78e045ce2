"""Treasure hunts in anonymous graphs, guided by quantum pebbles."""
