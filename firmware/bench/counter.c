#include "counter.h"

#include "board.h"
#include "chip.h"

#define DEMCR REGISTER(0xE000EDFCu)
#define DEMCR_TRCENA (1u << 24)
#define DWT_CTRL REGISTER(0xE0001000u)
#define DWT_CTRL_CYCCNTENA 1u
#define DWT_CYCCNT REGISTER(0xE0001004u)

/* QEMU has no DWT, but its TIM2 ticks at 1 GHz, and -icount shift=0 makes an instruction 1 ns. */
#define TIM2_CR1 REGISTER(0x40000000u)
#define TIM2_CR1_CEN 1u
#define TIM2_CNT REGISTER(0x40000024u)
#define TIM2_PSC REGISTER(0x40000028u)
#define TIM2_ARR REGISTER(0x4000002Cu)

static const volatile uint32_t *counter;
static uint32_t overhead;

__attribute__((naked)) static void only_return(__attribute__((unused)) void *argument)
{
    __asm__("bx lr");
}

__attribute__((naked)) static void count_down(__attribute__((unused)) void *turns)
{
    __asm__("1: subs r0, #1\n\tbne 1b\n\tbx lr");
}

__attribute__((noipa)) uint32_t counter_measure(void (*work)(void *), void *argument)
{
    const volatile uint32_t *const ticks = counter;
    const uint32_t before = *ticks;
    work(argument);
    return *ticks - before - overhead;
}

uint32_t counter_measure_known(void)
{
    return counter_measure(count_down, (void *)((KNOWN_INSTRUCTIONS - 1) / 2));
}

void counter_start(void)
{
    if (board_is_emulated()) {
        TIM2_PSC = 0;
        TIM2_ARR = UINT32_MAX;
        TIM2_CR1 = TIM2_CR1_CEN;
        counter = &TIM2_CNT;
    } else {
        DEMCR |= DEMCR_TRCENA;
        DWT_CTRL |= DWT_CTRL_CYCCNTENA;
        counter = &DWT_CYCCNT;
    }
    overhead = 0;
    overhead = counter_measure(only_return, NULL) - 1;
}
