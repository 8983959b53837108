"""Reading users' text files and tables."""
