"""`hunt`, `plan`, `show` and `resume`: one call each, built from the parts below."""
