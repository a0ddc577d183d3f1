"""The Record, which holds a file's own quantities whatever its format; their names; and joining Records."""
