"""A profile's executed notebooks, figures and claims as a static HTML book."""
