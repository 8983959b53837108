"""Write-downs of tranches and baskets, and their deltas to each name."""
