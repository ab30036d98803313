/* What an application may ask of a board. Before main() runs, the clock and the UART are set up. */
#ifndef BOARD_H
#define BOARD_H

#include <stddef.h>
#include <stdint.h>

#include "protocol.h"

#ifndef BOARD_BAUD
#define BOARD_BAUD PROTOCOL_BAUD
#endif

/* The next byte from the UART. Sleeps until there is one. */
uint8_t board_read(void);

/* 1 if board_read() would return at once. */
int board_can_read(void);

/* Sends bytes, and returns when the UART has taken the last. */
void board_write(const uint8_t *bytes, size_t count);

/* 1 under QEMU, 0 on silicon. */
int board_is_emulated(void);

/* The core's clock; 0 where it is emulated. */
uint32_t board_clock_hz(void);

/* The firmware as it stands in flash. */
const uint8_t *board_image(size_t *size);

#endif
