"""Build a table from the solver's answers, and check it against fresh ones."""
