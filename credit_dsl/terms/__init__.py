"""Term sheets as frozen attrs classes, a module for each family. No mathematics."""
