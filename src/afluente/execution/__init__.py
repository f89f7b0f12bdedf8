"""Tasks, their keys and saved results, local workers, Dask, and progress."""
