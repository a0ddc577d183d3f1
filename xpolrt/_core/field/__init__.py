"""The whole column: air, surface, water and bottom under their light, and what is read from the solution."""
