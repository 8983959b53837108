"""The base class of whatever can back a deal."""


class Collateral:
    """A pool, or another deal's note. Each such kind has a step, `flows`, that returns PoolFlows."""
