"""The report of ``flockwake describe``."""
