"""The default forecaster: simple and learned forecasts, blended by their held-out errors."""
