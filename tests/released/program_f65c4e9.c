/* A program written against the header of f65c4e9, which uses each name that it added. */
#include "ecgtm.h"

#if !ECGTM_HAS_TRIGGER || (defined(ECGTM_PORTABLE) && ECGTM_TUNED)
#error "the default model has a trigger, and ECGTM_PORTABLE turns the tuned path off"
#endif
#if ECGTM_FS_HZ != 360 && ECGTM_MODEL_HOP != 16
#error "an export for another rate states the model's own hop"
#endif

#define COUNTS_PER_UV 20
#define BEAT_SAMPLES (ECGTM_FS_HZ * 4 / 5) /* 75 a minute */
#define QRS_SAMPLES (ECGTM_FS_HZ / 25)     /* to each side of the R peak */

static ecgtm_state state;

/* Triangles of 1.5 mV, the first at half a period, on an electrode offset of 300 mV. */
static int32_t reading(int32_t sample)
{
    const int32_t away = sample % BEAT_SAMPLES - BEAT_SAMPLES / 2;
    const int32_t height = QRS_SAMPLES - (away < 0 ? -away : away);
    return COUNTS_PER_UV * (300000 + (height > 0 ? 1500 * height / QRS_SAMPLES : 0));
}

int main(void)
{
    const uint32_t crc = ecgtm_tables_crc();
    const int16_t values[ECGTM_PROBE_VALUES] = {0};
    int16_t results[ECGTM_PROBE_RESULTS], status[ECGTM_STATUS_WORDS];
    int faults = 0, in_place = 0, missing = 0;

    ecgtm_init(&state, NULL);
    faults += ecgtm_probe(&state, 0, values, results) != 5;
    faults += ecgtm_probe(&state, 99, values, results) != 0;

    ecgtm_init(&state, NULL);
    ecgtm_set_counts_per_mv(&state, 1000 * COUNTS_PER_UV);
    for (int32_t given = 1; given <= 40 * ECGTM_FS_HZ; given++) {
        int32_t sample = given / ECGTM_FS_HZ == 8 ? ECGTM_NO_SAMPLE : reading(given - 1);
        ecgtm_process32(&state, &sample, &sample, 1);
        missing += sample == ECGTM_NO_SAMPLE;
        for (uint32_t age; ecgtm_next_qrs(&state, &age);) {
            in_place += reading(given - (int32_t)age) > reading(0);
        }
    }
    ecgtm_status(&state, status);
    const int bpm = ecgtm_heart_rate_bpm(&state);
    faults += missing < ECGTM_FS_HZ || missing > 2 * ECGTM_FS_HZ || in_place < 40;
    faults += bpm < 74 || bpm > 76 || ECGTM_HEART_RATE_TOO_HIGH != 999;
    faults += ECGTM_STATUS_HEART_RATE_BPM != 10 || status[ECGTM_STATUS_HEART_RATE_BPM] != bpm;
    faults += ecgtm_tables_crc() != crc;
    return faults;
}
