"""Exact nodes and sites, shifted and scaled to sizes near 1 before they are rounded for the float code."""
