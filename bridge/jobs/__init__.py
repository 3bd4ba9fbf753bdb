"""The work behind each command. A job returns a result, and draws nothing."""
