"""What users read from a deal and its notes: payments, lives, prices and warnings."""
