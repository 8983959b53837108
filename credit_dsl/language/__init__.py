"""From text to checked definitions: parser, names, units."""
