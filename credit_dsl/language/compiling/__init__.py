"""The definition of each node: its code, and the nodes that it reads."""
