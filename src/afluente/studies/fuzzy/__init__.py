"""Evolving fuzzy models for daily streamflow (Rocha 2026)."""
