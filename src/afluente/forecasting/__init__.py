"""From a user's table to forecasts: the choice of series and model, checks and fallbacks."""
