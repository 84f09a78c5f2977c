"""How work is run: compiling and its cache, threads, processes, Dask and progress."""
