"""Seasonal rainfall from climate indices (Torres 2024, chapter 3)."""
