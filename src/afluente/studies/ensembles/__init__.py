"""Ensembles for groundwater levels (Cunha Júnior 2022)."""
