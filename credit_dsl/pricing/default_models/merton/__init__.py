"""Merton's firm, its estimation from share prices, and Geske's coupon debt."""
