"""Studies, cluster jobs, pictures and the command line."""
