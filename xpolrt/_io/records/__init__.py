"""The Record, which holds a file's own quantities whatever its format, and the names that files give them."""
