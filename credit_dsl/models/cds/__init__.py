"""Mathematics of CDS variants, spread options and counterparty risk."""
