/* QEMU's `virt` machine with a 32-bit RISC-V core. Its UART holds bytes back until they are read,
 * so it needs no queue, and its interrupt only ends a sleep. */
#include "board.h"
#include "chip.h"

#define UART(offset) (*(volatile uint8_t *)(0x10000000u + (offset)))
#define UART_DATA UART(0)
#define UART_INTERRUPTS UART(1)
#define UART_LINE_STATUS UART(5)
#define UART_IRQ 10u
#define PLIC_PRIORITY(irq) REGISTER(0x0C000000u + 4u * (irq))
#define PLIC_ENABLE REGISTER(0x0C002000u)
#define PLIC_CLAIM REGISTER(0x0C200004u)
#define TEST_DEVICE REGISTER(0x00100000u)

#define INTERRUPT_ON_RECEIVED 1u
#define STATUS_RECEIVED (1u << 0)
#define STATUS_CAN_SEND (1u << 5)
#define MIE_EXTERNAL (1u << 11)
#define TEST_RESET 0x7777u

/* Newer assemblers take these as an extension, which -march cannot name without losing the libc. */
#define WITH_CSR(instruction) ".option push\n.option arch, +zicsr\n" instruction "\n.option pop"

void reset_handler(void);

__attribute__((naked, section(".vectors.core"))) void reset_handler(void)
{
    __asm__("la sp, board_stack_top\n\tj startup");
}

/* A fault resets the chip. That ends the session, so the host hears of it at once. */
__attribute__((aligned(4))) static void fault_handler(void)
{
    TEST_DEVICE = TEST_RESET;
    for (;;) {
    }
}

void chip_init(void)
{
    __asm__ volatile(WITH_CSR("csrw mtvec, %0") : : "r"(fault_handler));
    __asm__ volatile(WITH_CSR("csrw mie, %0") : : "r"(MIE_EXTERNAL));
    PLIC_PRIORITY(UART_IRQ) = 1;
    PLIC_ENABLE = 1u << UART_IRQ;
    UART_INTERRUPTS = INTERRUPT_ON_RECEIVED;
}

int board_can_read(void)
{
    return (UART_LINE_STATUS & STATUS_RECEIVED) != 0;
}

uint8_t board_read(void)
{
    while (!board_can_read()) {
        chip_sleep();
        PLIC_CLAIM = PLIC_CLAIM; /* takes the interrupt, and completes it */
    }
    return UART_DATA;
}

void board_write(const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        for (uint32_t reads = 0; !(UART_LINE_STATUS & STATUS_CAN_SEND); reads++) {
            if (reads == PATIENT_READS) {
                return;
            }
        }
        UART_DATA = bytes[i];
    }
}
