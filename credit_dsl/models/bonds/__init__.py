"""Mathematics of risky and callable bonds."""
