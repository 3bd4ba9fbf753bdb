"""A scenario run for its own sake: streamed to a folder, and resumed from it."""
