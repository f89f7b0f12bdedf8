"""One support vector regression per cluster of flood events (Steffen 2024)."""
