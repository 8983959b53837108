"""Lazy recomputation on networkx. Nothing here knows any finance."""
