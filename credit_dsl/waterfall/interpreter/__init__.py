"""Lowers a deal, once, to the instructions that the machine runs in every period."""
