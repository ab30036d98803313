/* The queue between the UART's receive interrupt and the application, on a Cortex-M. */
#include "board.h"
#include "chip.h"

/* A power of two above the longest frame: the host sends no more before it has a reply. */
#define QUEUE_BYTES (2u * PROTOCOL_MAX_PAYLOAD_BYTES)

static volatile uint8_t queue[QUEUE_BYTES];
static volatile uint32_t received_count, read_count; /* one writer each; both may wrap */

void serial_received(uint8_t byte)
{
    /* A byte that finds no room is lost, and the CRC of its frame tells. */
    if (received_count - read_count < QUEUE_BYTES) {
        queue[received_count % QUEUE_BYTES] = byte;
        received_count++;
    }
}

int board_can_read(void)
{
    return received_count != read_count;
}

uint8_t board_read(void)
{
    while (!board_can_read()) {
        /* Masked, so that a byte between the test and the sleep still ends the sleep. */
        __asm__ volatile("cpsid i" ::: "memory");
        if (!board_can_read()) {
            chip_sleep();
        }
        __asm__ volatile("cpsie i\n\tisb" ::: "memory");
    }
    const uint8_t byte = queue[read_count % QUEUE_BYTES];
    read_count++;
    return byte;
}
