"""The sea surface, flat or roughened by wind: as an operator on the streams, and for single rays."""
