/* The kernel's structures, as a target's compiler and headers lay them out, against the numbers of x86-64.
   A 64-bit kernel under a 32-bit system, which is usual on a Pi, needs them to be the same. */
#include <linux/can.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <stddef.h>

#define SAME(found, expected) _Static_assert((found) == (expected), #found)
#define SIZE(name, bytes) SAME(sizeof(struct name), bytes)
#define AT(name, field, offset) SAME(offsetof(struct name, field), offset)

SIZE(spi_ioc_transfer, 32);
AT(spi_ioc_transfer, rx_buf, 8);
AT(spi_ioc_transfer, len, 16);
AT(spi_ioc_transfer, delay_usecs, 24);
AT(spi_ioc_transfer, cs_change, 27);
SAME(SPI_IOC_WR_MODE, 0x40016B01);
SAME(SPI_IOC_WR_MAX_SPEED_HZ, 0x40046B04);
SAME(SPI_IOC_MESSAGE(8), 0x41006B00);

SIZE(gpiochip_info, 68);
SIZE(gpio_v2_line_request, 592);
AT(gpio_v2_line_request, config.flags, 288);
AT(gpio_v2_line_request, num_lines, 560);
AT(gpio_v2_line_request, fd, 588);
SIZE(gpio_v2_line_event, 48);
AT(gpio_v2_line_event, line_seqno, 20);
SAME(GPIO_V2_GET_LINE_IOCTL, 0xC250B407);
SAME(GPIO_V2_LINE_GET_VALUES_IOCTL, 0xC010B40E);

/* boards/buses/can.py packs these two by hand. */
SIZE(can_frame, 16);
AT(can_frame, len, 4);
AT(can_frame, data, 8);
SIZE(canfd_frame, 72);
AT(canfd_frame, flags, 5);
AT(canfd_frame, data, 8);
