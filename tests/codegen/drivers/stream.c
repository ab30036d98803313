/* stream GATE MAINS SEED [SCALE]: cleans the file "signal" in blocks of seeded sizes, some in
 * place. Writes "samples", and to "rows" the newest whole hop's number, status and trace after each
 * block. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ecgtm.h"

#ifdef __arm__ /* files and arguments come through QEMU's semihosting */
void _start(void);
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    (void (*)(void))0x20100000,
    _start,
};
typedef char this_is_the_tuned_path[ECGTM_TUNED ? 1 : -1];
#endif

enum { MAX_SAMPLES = 1 << 16 };

int main(int count, char **arguments)
{
    static int16_t samples[MAX_SAMPLES];
    FILE *signal = fopen("signal", "rb"), *cleaned = fopen("samples", "wb");
    FILE *rows = fopen("rows", "wb");
    ecgtm_state *state = malloc(sizeof *state);
    if (count < 4 || !ecgtm_self_test(state)) {
        return 1;
    }
    const ecgtm_options options = {(uint8_t)atoi(arguments[1]), (uint8_t)atoi(arguments[2])};
    srand((unsigned)atoi(arguments[3]));
    ecgtm_init(state, &options);
    if (count > 4) {
        ecgtm_set_counts_per_mv(state, (uint32_t)atoi(arguments[4]));
    }
    ecgtm_process(state, NULL, NULL, 0);

    const size_t length = fread(samples, sizeof *samples, MAX_SAMPLES, signal);
    for (size_t done = 0; done < length;) {
        size_t size = rand() % 2 ? ECGTM_HOP - done % ECGTM_HOP : (size_t)rand() % (3 * ECGTM_HOP);
        size = size < length - done ? size : length - done;
        /* Blocks of their exact size, so that the sanitizer sees a step past either end. */
        int16_t *input = malloc(size * sizeof *input);
        int16_t *output = rand() % 2 ? input : malloc(size * sizeof *output);
        memcpy(input, samples + done, size * sizeof *input);
        ecgtm_process(state, input, output, size);
        memcpy(samples + done, output, size * sizeof *output);
        if (output != input) {
            free(output);
        }
        free(input);
        done += size;

        /* A state may be moved. */
        ecgtm_state *moved = malloc(sizeof *moved);
        *moved = *state;
        free(state);
        state = moved;

        if (size > 0 && done >= ECGTM_HOP) {
            int32_t row[1 + ECGTM_STATUS_WORDS + ECGTM_TRACE_WORDS];
            int16_t status[ECGTM_STATUS_WORDS];
            ecgtm_status(state, status);
            row[0] = (int32_t)(done / ECGTM_HOP - 1);
            for (int word = 0; word < ECGTM_STATUS_WORDS; word++) {
                row[1 + word] = status[word];
            }
            ecgtm_trace(state, row + 1 + ECGTM_STATUS_WORDS);
            fwrite(row, sizeof row, 1, rows);
        }
    }
    free(state);
    fwrite(samples, sizeof *samples, length, cleaned);
    return fclose(signal) || fclose(cleaned) || fclose(rows);
}
