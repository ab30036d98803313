/* An STM32F4 samples an ECG on PA0 from a timer and cleans it. `ecgtm monitor` shows the result,
 * and `ecgtm hil` works too. See docs/how-to/own-signal.md.
 */
#include "board_link.h"
#include "chip.h"
#include "ecgtm.h"
#include "ecgtm_hil_live.h"

#define RCC_AHB1ENR REGISTER(0x40023830u)
#define RCC_APB2ENR REGISTER(0x40023844u)
#define GPIOA_MODER REGISTER(0x40020000u)
#define ADC1_CR2 REGISTER(0x40012008u)
#define ADC1_SMPR2 REGISTER(0x40012010u)
#define ADC1_DR REGISTER(0x4001204Cu)
#define ADC_CCR REGISTER(0x40012304u)
#define SYSTICK_CONTROL REGISTER(0xE000E010u)
#define SYSTICK_RELOAD REGISTER(0xE000E014u)
#define SYSTICK_VALUE REGISTER(0xE000E018u)

#define CR2_ADON (1u << 0)
#define CR2_SWSTART (1u << 30)
#define SYSTICK_ON_CORE_CLOCK_WITH_INTERRUPT 7u
#define EMULATED_CLOCK_HZ 168000000u

/* 12 bits over 3.3 V, behind a gain of 200. */
#define COUNTS_PER_MV 248u

/* The interrupt only queues readings, since the call that ends a hop does that hop's work. The
 * queue outlasts the 90 ms that the longest reply takes to send. */
#define QUEUE_SAMPLES 256u /* a power of two, so that the counts may wrap */
static volatile uint16_t queue[QUEUE_SAMPLES];
static volatile uint32_t queued;
static uint32_t taken;

/* Takes the conversion that the last tick began, and begins the next. */
void systick_handler(void)
{
    queue[queued % QUEUE_SAMPLES] = (uint16_t)(ADC1_DR & 0xFFFu);
    queued++;
    ADC1_CR2 = CR2_ADON | CR2_SWSTART;
}

static void start_adc(void)
{
    RCC_AHB1ENR |= 1u << 0; /* port A */
    RCC_APB2ENR |= 1u << 8; /* ADC1 */
    (void)RCC_APB2ENR;      /* a peripheral needs two cycles after its clock starts */
    GPIOA_MODER |= 3u;      /* PA0 is analog, and is channel 0, which is chosen from reset */
    ADC_CCR = 1u << 16;     /* 84 MHz / 4 */
    ADC1_SMPR2 = 7u;        /* the longest sampling time */
    ADC1_CR2 = CR2_ADON;
}

static void start_sampling(void)
{
    const uint32_t clock_hz = board_is_emulated() ? EMULATED_CLOCK_HZ : board_clock_hz();
    ADC1_CR2 = CR2_ADON | CR2_SWSTART;
    SYSTICK_RELOAD = (clock_hz + ECGTM_FS_HZ / 2) / ECGTM_FS_HZ - 1;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_ON_CORE_CLOCK_WITH_INTERRUPT;
}

/* A reading that has been overwritten is reported as lost, so that time goes on. */
static int32_t next_reading(void)
{
    const int32_t reading = queue[taken % QUEUE_SAMPLES];
    return queued - taken++ > QUEUE_SAMPLES ? ECGTM_NO_SAMPLE : reading;
}

int main(void)
{
    static ecgtm_state state;
    static ecgtm_hil hil;
    static ecgtm_live live;
    static uint8_t for_host[4 * 8 * ECGTM_FS_HZ]; /* four seconds */

    start_adc();
    ecgtm_hil_init(&hil, &state, board_send, NULL);
    const ecgtm_hil_board board = board_description();
    ecgtm_hil_describe(&hil, &board);
    ecgtm_live_init(&live, &hil, COUNTS_PER_MV, for_host, sizeof for_host);
    start_sampling();
    for (;;) {
        if (queued != taken) {
            /* The result is the reading of ECGTM_DELAY_SAMPLES ago, cleaned, in microvolts. */
            (void)ecgtm_live_process(&live, next_reading());
        } else if (board_can_read()) {
            const uint8_t byte = board_read();
            ecgtm_hil_receive(&hil, &byte, 1);
        } else {
            chip_sleep(); /* at worst, this sleeps until the tick after */
        }
    }
}
