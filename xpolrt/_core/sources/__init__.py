"""What puts light into a medium: the sun's beams and internal emission, and the halo around a beam."""
