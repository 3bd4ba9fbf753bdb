"""Tracks made elsewhere: reading them, and turning them into fields."""
