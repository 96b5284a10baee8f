"""Planning and evaluating studies, on threads or on Dask."""
