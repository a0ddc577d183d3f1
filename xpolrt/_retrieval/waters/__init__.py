"""What is fitted: the default water or a user's model, its priors, and the solver's inputs that it makes."""
