"""From a chunk's pixels and their water to outputs, by tables that are at hand."""
