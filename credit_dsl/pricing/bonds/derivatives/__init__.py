"""Asset swaps, total return swaps, repos, default puts and credit-linked notes."""
