"""Untruncated sums of a smooth kernel over all agents, by mesh and FFT."""
