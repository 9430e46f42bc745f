/* Counts a rank's blocking collectives through MPI's profiling interface, and notes the hints of files. */
#include <mpi.h>
#include <stdio.h>

long blocking;

#define COUNT(name, parameters, arguments) \
    int MPI_##name parameters { blocking++; return PMPI_##name arguments; }
#define REDUCTION(name) \
    COUNT(name, (const void *s, void *r, int n, MPI_Datatype t, MPI_Op o, MPI_Comm c), (s, r, n, t, o, c))
#define EXCHANGE(name) \
    COUNT(name, (const void *s, int m, MPI_Datatype a, void *r, int n, MPI_Datatype b, MPI_Comm c), \
          (s, m, a, r, n, b, c))
#define ROOTED(name) \
    COUNT(name, (const void *s, int m, MPI_Datatype a, void *r, int n, MPI_Datatype b, int at, MPI_Comm c), \
          (s, m, a, r, n, b, at, c))

REDUCTION(Allreduce) REDUCTION(Scan) REDUCTION(Exscan)
EXCHANGE(Allgather) EXCHANGE(Alltoall) ROOTED(Gather) ROOTED(Scatter)
COUNT(Barrier, (MPI_Comm c), (c))
COUNT(Bcast, (void *s, int n, MPI_Datatype t, int at, MPI_Comm c), (s, n, t, at, c))
COUNT(Reduce, (const void *s, void *r, int n, MPI_Datatype t, MPI_Op o, int at, MPI_Comm c),
      (s, r, n, t, o, at, c))

long pickled; /* mpi4py gathers pickles with this call */

int MPI_Allgatherv(const void *s, int m, MPI_Datatype a, void *r, const int *n, const int *at, MPI_Datatype b,
                   MPI_Comm c) {
    blocking++, pickled += a == MPI_BYTE;
    return PMPI_Allgatherv(s, m, a, r, n, at, b, c);
}

int MPI_File_open(MPI_Comm c, const char *name, int mode, MPI_Info info, MPI_File *file) {
    char value[32] = "";
    int found = 0;
    if (info != MPI_INFO_NULL) PMPI_Info_get(info, "striping_factor", 31, value, &found);
    if (found) printf("%s with %s stripes\n", mode & MPI_MODE_CREATE ? "created" : "opened", value), fflush(stdout);
    return PMPI_File_open(c, name, mode, info, file);
}
