"""One reader for each file format, which returns a Record, and `detect`, which picks the reader."""
