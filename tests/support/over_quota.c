/* On rank 1, writes to a snapshot after step 0 meet a full quota: at once or, with LATE, only when synced. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int refused(int descriptor, int late) {
    char link[32], path[4096] = "";
    const char *rank = getenv("OMPI_COMM_WORLD_RANK") ?: getenv("PMI_RANK");
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (!rank || atoi(rank) != 1 || late != !!getenv("LATE") || readlink(link, path, sizeof path - 1) < 0) return 0;
    return strstr(path, "/fields/") && !strstr(path, "00000000.h5") && (errno = EDQUOT);
}

ssize_t pwrite(int descriptor, const void *bytes, size_t count, off_t at) {
    ssize_t (*usual)(int, const void *, size_t, off_t) = dlsym(RTLD_NEXT, "pwrite");
    return refused(descriptor, 0) ? -1 : usual(descriptor, bytes, count, at);
}

int fsync(int descriptor) {
    int (*usual)(int) = dlsym(RTLD_NEXT, "fsync");
    return refused(descriptor, 1) ? -1 : usual(descriptor);
}
