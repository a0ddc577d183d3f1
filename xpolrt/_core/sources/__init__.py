"""What puts light into a medium: the sun's beams and internal emission."""
