/* QEMU's nRF51, a Cortex-M0. The emulated UART needs no pins, baud rate or crystal, so a real
 * nRF51 would need more than this. */
#include "board.h"
#include "chip.h"

#define UART_STARTRX REGISTER(0x40002000u)
#define UART_STARTTX REGISTER(0x40002008u)
#define UART_RXDRDY REGISTER(0x40002108u)
#define UART_TXDRDY REGISTER(0x4000211Cu)
#define UART_INTENSET REGISTER(0x40002304u)
#define UART_ENABLE REGISTER(0x40002500u)
#define UART_RXD REGISTER(0x40002518u)
#define UART_TXD REGISTER(0x4000251Cu)
#define UART_IRQ 2u

#define ENABLE_ON 4u
#define INTEN_RXDRDY (1u << 2)

void chip_init(void)
{
    UART_ENABLE = ENABLE_ON;
    UART_INTENSET = INTEN_RXDRDY;
    UART_STARTTX = 1;
    UART_STARTRX = 1;
    NVIC_ENABLE(UART_IRQ);
}

void board_write(const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        UART_TXDRDY = 0;
        UART_TXD = bytes[i];
        if (!await_bits(&UART_TXDRDY, 1, 1)) {
            return;
        }
    }
}

static void uart_handler(void)
{
    while (UART_RXDRDY) {
        UART_RXDRDY = 0; /* before the read, which raises it again for a byte that waits */
        serial_received((uint8_t)UART_RXD);
    }
}

INTERRUPT_VECTORS static const vector interrupts[] = {[UART_IRQ] = uart_handler};
