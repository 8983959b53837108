"""Loss distributions at one horizon: credit VaR, expected shortfall and contributions."""
