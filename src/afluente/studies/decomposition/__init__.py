"""STL and stacked recurrent networks for 10-day rainfall (Bolonhez 2025)."""
