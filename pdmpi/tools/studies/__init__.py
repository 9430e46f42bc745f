"""The analysis of Jha and Lipton. `pdmpi.studies` has its public names."""
