"""Other processes to share long work with, on this machine or on a Dask cluster. They know no finance."""
