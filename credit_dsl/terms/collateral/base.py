"""What can stand behind a deal."""


class Collateral:
    """A pool, or another deal's note. Its kind has a step, `flows`, that gives PoolFlows."""
