"""The agents' arrays and the compiled loops over them. Nothing here is public."""
