"""A blotter's totals, and the batches in which its CDS are valued."""
