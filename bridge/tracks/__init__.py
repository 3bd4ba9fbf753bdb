"""Tracks made elsewhere: reading their files as frames."""
