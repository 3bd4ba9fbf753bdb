"""Sound from the correlation between pairs of individuals, in a group with no box or heading."""
