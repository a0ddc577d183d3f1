"""What the text formats share: from bytes to lines and cells, and from cells to numbers and times."""
