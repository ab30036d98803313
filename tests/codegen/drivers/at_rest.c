/* Shows that the state has no free-running counter. On a flat line it must come to rest, apart from
 * places in rings, which are checked to stay inside them, and the angles of the mains.
 * Prints the offset of the first other byte that differs between two distant hops, or -1. */
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "ecgtm_memory.h"

#define CLEAR_PLACE(place, size) (assert((place) + 1 > 0 && (place) < (size)), (place) = 0)

static void run(ecgtm_state *state, long hops)
{
    int16_t flat[ECGTM_HOP] = {0}, output[ECGTM_HOP];
    ecgtm_episode episode;
    while (hops--) {
        ecgtm_process(state, flat, output, ECGTM_HOP);
        ecgtm_next_episode(state, &episode); /* one that waits would grow older, up to a limit */
    }
}

static void clear_places(ecgtm_state *state)
{
    CLEAR_PLACE(state->newest_input, ECGTM_INPUT_RING);
    CLEAR_PLACE(state->front, ECGTM_COMPONENT_RING);
    CLEAR_PLACE(state->newest_levels, ECGTM_LEVEL_HOPS);
    CLEAR_PLACE(state->octave_slide, ECGTM_OCTAVE_SLACK + 1);
    CLEAR_PLACE(state->window.newest_sum, ECGTM_KEPT_GROUPS);
    CLEAR_PLACE(state->window.newest_extreme, ECGTM_WINDOW_GROUPS);
    CLEAR_PLACE(state->window.newest_recent, ECGTM_LONG_GROUPS);
    CLEAR_PLACE(state->peaks.newest, ECGTM_PEAK_HISTORY);
    CLEAR_PLACE(state->finder.newest, ECGTM_PEAK_RING);
    CLEAR_PLACE(state->beats.pvc.newest_wave, ECGTM_WAVE_RING);
    CLEAR_PLACE(state->trigger.peaks.newest_point, ECGTM_BAND_RING);
    CLEAR_PLACE(state->quality.hops_left, ECGTM_GROUP_HOPS);
    CLEAR_PLACE(state->arrhythmia.phase, ECGTM_GROUP_HOPS);
    CLEAR_PLACE(state->arrhythmia.next_gap, ECGTM_GAP_DELAY_HOPS);
    for (int age = 0; age <= NOTCH_LOOKAHEAD_HOPS; age++) {
        hop_line(state, LINE_PHASES)[-age] = 0;
    }
    state->mains.phase = state->mains.candidates[0].phase = state->mains.candidates[1].phase = 0;
}

int main(void)
{
    static ecgtm_state early, late;
    ecgtm_init(&late, &(ecgtm_options){0, 0});
    run(&late, 32768); /* until the ages of episodes have stopped at their limit */
    memcpy(&early, &late, sizeof late);
    /* More than 16 bits count, and a whole number of slides of the hop lines. */
    run(&late, 2061L * ECGTM_HOP_LINE_SLACK);
    clear_places(&early);
    clear_places(&late);
    long differing = -1;
    for (size_t i = sizeof late; i-- > 0;) {
        differing = ((char *)&early)[i] != ((char *)&late)[i] ? (long)i : differing;
    }
    printf("%ld\n", differing);
    return 0;
}
