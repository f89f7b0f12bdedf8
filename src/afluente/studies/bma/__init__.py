"""Bayesian model averaging of streamflow forecasts (Torres 2024, chapter 2)."""
