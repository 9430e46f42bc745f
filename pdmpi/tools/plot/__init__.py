"""Pictures of runs and studies. `pdmpi.plot` has the public names."""
