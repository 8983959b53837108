"""From checked definitions to nodes of the graph: reads, edits and what-ifs."""
