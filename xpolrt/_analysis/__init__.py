"""What is done with a result afterward: comparing it, averaging it over bands, and its polarization."""
