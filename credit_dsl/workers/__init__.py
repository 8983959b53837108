"""Run long work in parallel, in local processes or on a Dask cluster. This package knows no finance."""
