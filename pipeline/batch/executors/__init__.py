"""Running jobs as dask tasks: on this machine, on a cluster, or through a job queue."""
