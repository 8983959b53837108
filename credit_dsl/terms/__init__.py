"""Term sheets as frozen attrs classes, with a folder for each product family. They hold no mathematics."""
