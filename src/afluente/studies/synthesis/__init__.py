"""All methods on all the studies' data, and the default forecaster among them."""
