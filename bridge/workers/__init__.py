"""Independent tasks, on local processes or a Dask cluster. Nothing here knows any physics."""
