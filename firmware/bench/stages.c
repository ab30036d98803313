/* Compiles the library's top file once more, with its call to each stage going through the
 * counter. The stages are the library's own object code, so it needs no hooks for this. */
#include "counter.h"
#include "ecgtm_stages.h"

tally stage_tallies[STAGE_COUNT];

#define COUNTED(stage, function, state) \
    tally_add(&stage_tallies[stage], counter_measure((void (*)(void *))function, state))
#include "counted_stages.h"

#define ecgtm_init staged_init
#define ecgtm_process staged_process
#define ecgtm_status staged_status
#include "ecgtm.c"
