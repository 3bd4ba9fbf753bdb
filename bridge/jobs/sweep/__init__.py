"""Many validations or simulations: every combination in a [sweep] table, here or on a cluster."""
