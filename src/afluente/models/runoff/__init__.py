"""Conceptual rainfall-runoff models."""
