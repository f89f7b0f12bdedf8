"""Fuzzy regressors."""
