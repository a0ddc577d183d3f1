"""From a Record to the Dataset that the user gets: optical properties to solve, or measured light."""
