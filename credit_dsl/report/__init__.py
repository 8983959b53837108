"""A book as one web page, or as a workbook."""
