"""What the text formats share: from bytes to lines, cells, named columns and a Record's rows."""
