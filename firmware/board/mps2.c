/* QEMU's MPS2 with the AN505 image, a Cortex-M33. It starts in the secure state and stays there. */
#include "board.h"
#include "chip.h"

#define UART_DATA REGISTER(0x50200000u)
#define UART_STATE REGISTER(0x50200004u)
#define UART_CTRL REGISTER(0x50200008u)
#define UART_INTCLEAR REGISTER(0x5020000Cu)
#define UART_BAUDDIV REGISTER(0x50200010u)
#define UART_RX_IRQ 32u

#define STATE_TX_FULL (1u << 0)
#define STATE_RX_FULL (1u << 1)
#define CTRL_TX_ON (1u << 0)
#define CTRL_RX_ON (1u << 1)
#define CTRL_RX_INTERRUPT (1u << 3)
#define INTERRUPT_RX (1u << 1)
#define BUS_HZ 20000000u

void chip_init(void)
{
    UART_BAUDDIV = BUS_HZ / BOARD_BAUD;
    UART_CTRL = CTRL_TX_ON | CTRL_RX_ON | CTRL_RX_INTERRUPT;
    NVIC_ENABLE(UART_RX_IRQ);
}

void board_write(const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count && await_bits(&UART_STATE, STATE_TX_FULL, 0); i++) {
        UART_DATA = bytes[i];
    }
}

static void uart_handler(void)
{
    UART_INTCLEAR = INTERRUPT_RX; /* before the read, after which the next byte raises it again */
    while (UART_STATE & STATE_RX_FULL) {
        serial_received((uint8_t)UART_DATA);
    }
}

INTERRUPT_VECTORS static const vector interrupts[] = {[UART_RX_IRQ] = uart_handler};
