"""How names default together, and the loss distribution that follows."""
