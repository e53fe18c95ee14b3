"""Where work runs and is kept: workers, the cluster, stored work and the output folder."""
