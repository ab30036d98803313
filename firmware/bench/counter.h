/* Counts instructions under QEMU's -icount, and cycles on silicon. */
#ifndef COUNTER_H
#define COUNTER_H

#include "ecgtm.h"
#include "settings.h"

typedef struct {
    uint32_t total, worst, calls;
} tally;

void counter_start(void);

/* What `work(argument)` takes, from its first instruction to its return. Mask interrupts first. */
uint32_t counter_measure(void (*work)(void *), void *argument);

/* What a loop of KNOWN_INSTRUCTIONS takes. */
uint32_t counter_measure_known(void);

/* In stages.c: as ecgtm_process, and adds each stage's count to its tally. */
void staged_process(ecgtm_state *state, const int16_t *input, int16_t *output, size_t count);
extern tally stage_tallies[STAGE_COUNT];

static inline void tally_add(tally *sum, uint32_t count)
{
    sum->total += count;
    sum->worst = count > sum->worst ? count : sum->worst;
    sum->calls++;
}

#endif
