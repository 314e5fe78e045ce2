"""A hunt on an IBM device: its cost, the consent to pay it, its jobs and their collection."""
