"""From text to a syntax tree, and back again for the formatter."""
