"""The measurements, sorted and laid out as rows of numbers."""
