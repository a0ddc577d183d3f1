"""Mathematics with no physics in it: arrays, compiled linear algebra, Gauss rules and Wigner's functions."""
