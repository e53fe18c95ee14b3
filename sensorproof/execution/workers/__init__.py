"""Where work runs: this machine's cores, or a Dask cluster."""
