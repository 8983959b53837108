"""The units of expressions, and the claims that a waterfall's rules name."""
