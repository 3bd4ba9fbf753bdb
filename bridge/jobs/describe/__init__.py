"""What a group does, from its tracks."""
