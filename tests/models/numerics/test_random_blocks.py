"""Blocks of Monte Carlo paths."""

from credit_dsl.models.numerics.random_blocks import seeded_blocks


def test_the_blocks_hold_every_path():
    assert [size for _, size in seeded_blocks(25, 1, 10)] == [10, 10, 5]


def test_a_block_is_drawn_alike_whatever_the_others_use():
    few, many = ([each.random(count)[0] for each, _ in seeded_blocks(30, 7, 10)] for count in (1, 100))
    assert few == many and len(set(few)) == 3
