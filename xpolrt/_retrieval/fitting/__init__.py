"""The fit of a block of pixels: its problem, its steps, and what it asks of the solver."""
