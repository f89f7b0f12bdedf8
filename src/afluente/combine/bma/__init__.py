"""Bayesian model averaging: a mixture of normals, one around each member."""
