"""Models in which shocks, or other names' defaults, drive a name's default."""
