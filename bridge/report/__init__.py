"""Turning results into figures, pages and data files."""
