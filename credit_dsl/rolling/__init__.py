"""Write the state that a deal reaches by a later date, as a deal file that continues it."""
