"""A pool's loans as arrays: their terms, assumptions, coupons and payment dates."""
