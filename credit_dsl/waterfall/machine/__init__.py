"""A small register machine over periods and paths. It knows no finance: waterfalls are lowered to it."""
