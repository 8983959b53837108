"""Pure functions from terms and curves to measures."""
