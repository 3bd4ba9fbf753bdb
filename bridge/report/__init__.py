"""Figures and pages from results. Nothing here computes any physics."""
