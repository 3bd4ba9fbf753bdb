"""Files that survive a failure: atomic folders, locks, versions and text encodings."""
