/* Preloaded, this hands every spidev and GPIO ioctl to a hook, which plays the kernel. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

int (*ioctl_hook)(int fd, unsigned request, void *argument);

int ioctl(int fd, unsigned long request, ...)
{
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    unsigned family = request >> 8 & 0xFF;
    if (!ioctl_hook || (family != 0x6B && family != 0xB4))
        return syscall(SYS_ioctl, fd, request, argument);
    int result = ioctl_hook(fd, request, argument);
    if (result >= 0)
        return result;
    errno = -result;
    return -1;
}

/* The name that 32-bit systems with 64-bit time call it by */
int __ioctl_time64(int fd, unsigned long request, ...) __attribute__((alias("ioctl")));
