"""From a scenario to one `Plan`, and from that to agents that are ready to run."""
