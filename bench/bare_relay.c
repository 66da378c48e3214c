/* The loop's system calls and nothing else: bare_relay ADC MOTOR answers each line with a VESC's zero current. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include "cext/clock.h"

int main(int count, char **words)
{
    static const unsigned char zero[] = {0x02, 0x05, 0x06, 0, 0, 0, 0, 0xCD, 0x85, 0x03};
    struct sched_param priority = {.sched_priority = 80};
    char bytes[4096];
    if (count != 3 || sched_setscheduler(0, SCHED_FIFO, &priority))
        return 2;
    int adc = open(words[1], O_RDWR | O_NOCTTY | O_NONBLOCK), motor = open(words[2], O_RDWR | O_NOCTTY | O_NONBLOCK);
    for (;;) {
        wait_readable(adc, monotonic_ns() + 2000000);
        ssize_t size = read(adc, bytes, sizeof bytes);
        if (size == 0) /* hung up */
            return 0;
        if (size > 0 && (read(motor, bytes, sizeof bytes) == 0 || write(motor, zero, sizeof zero) < 0))
            return 1;
    }
}
