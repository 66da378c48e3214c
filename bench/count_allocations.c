/* Preloaded, it counts each thread's calls to the allocator, in the file that ALLOCATION_COUNTS names:
   one 32-bit word a thread, at its id modulo SLOTS. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define SLOTS 65536

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t);

static uint32_t *counts;
static __thread __attribute__((tls_model("initial-exec"))) pid_t thread;

__attribute__((constructor)) static void start(void)
{
    int file = open(getenv("ALLOCATION_COUNTS"), O_RDWR);
    counts = mmap(NULL, SLOTS * sizeof *counts, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (counts == MAP_FAILED)
        abort();
    close(file);
}

static void count(void)
{
    if (!thread)
        thread = gettid();
    if (counts)
        counts[thread % SLOTS]++;
}

void *malloc(size_t size) { return count(), __libc_malloc(size); }
void *calloc(size_t items, size_t size) { return count(), __libc_calloc(items, size); }
void *realloc(void *old, size_t size) { return count(), __libc_realloc(old, size); }
void *memalign(size_t alignment, size_t size) { return count(), __libc_memalign(alignment, size); }
void *aligned_alloc(size_t alignment, size_t size) { return memalign(alignment, size); }
int posix_memalign(void **block, size_t alignment, size_t size) { return (*block = memalign(alignment, size)) ? 0 : ENOMEM; }
