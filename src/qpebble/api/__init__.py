"""`hunt`, `plan` and `show`: one call each, built from the parts below."""
