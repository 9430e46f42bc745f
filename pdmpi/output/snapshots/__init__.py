"""The fields at one time, in HDF5, and the index through which ParaView reads them."""
