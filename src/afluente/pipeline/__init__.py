"""What surrounds a notebook: the stage runner, the swap of its outputs, and `init`."""
