"""Many validations: every combination in a [sweep] table, on this machine or a cluster."""
