"""Fields from points, and measurements on fields. Nothing here knows either model."""
