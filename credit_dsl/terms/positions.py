"""What a blotter can hold."""


class Position:
    """A trade on one issuer. Each such kind has `pv`, `cs01`, `ir01`, `recovery01` and `jump_to_default`."""
