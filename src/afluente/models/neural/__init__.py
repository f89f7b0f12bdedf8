"""Small neural networks on Lightning, trained many at a time."""
