"""Holding tracks made elsewhere against the theory, and fitting the theory to them."""
