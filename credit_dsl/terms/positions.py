"""What a blotter can hold."""


class Position:
    """A trade on one issuer. Its kind has `pv`, `cs01`, `ir01`, `recovery01` and `jump_to_default`."""
