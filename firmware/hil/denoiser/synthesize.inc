/* A signal that the device synthesizes from segments, and the checksums of what came of it. */
typedef struct {
    uint8_t is_wide;
    uint32_t number; /* of the next sample */
    uint32_t hum_step;
    int32_t hum;
    uint32_t of_samples, of_rows;
} synthesis;

static uint32_t digested(uint32_t sum, int32_t value)
{
    return sum * (uint32_t)ECGTM_PROTOCOL_DIGEST_FACTOR + (uint32_t)value;
}

static int32_t hum_and_noise(synthesis *signal, int32_t fuzz)
{
    const int32_t angle = (int32_t)(signal->number * signal->hum_step % 65536u) - 32768;
    const int32_t triangle = (angle < 0 ? -angle : angle) - 16384;
    const uint32_t mixed = digested(signal->number++, 0);
    const int32_t white = (int32_t)(digested(mixed ^ mixed >> 15, 0) >> 24) - 128;
    return triangle * signal->hum / 16384 + white * fuzz * fuzz / 512;
}

static void digest_hop(const ecgtm_state *state, synthesis *signal)
{
    int16_t status[ECGTM_STATUS_WORDS];
    int32_t words[ECGTM_TRACE_WORDS];
    ecgtm_status(state, status);
    ecgtm_trace(state, words);
    for (size_t i = 0; i < ECGTM_STATUS_WORDS; i++) {
        signal->of_rows = digested(signal->of_rows, status[i]);
    }
    for (size_t i = 0; i < ECGTM_TRACE_WORDS; i++) {
        signal->of_rows = digested(signal->of_rows, words[i]);
    }
}

static void synthesize_sample(ecgtm_hil *hil, synthesis *signal, int32_t line, int32_t fuzz)
{
    int32_t value = line + hum_and_noise(signal, fuzz);
    if (signal->is_wide) {
        value = fuzz == (int32_t)ECGTM_PROTOCOL_LOST_FUZZ ? ECGTM_NO_SAMPLE : value;
        ecgtm_process32(hil->state, &value, &value, 1);
    } else {
        value = value > INT16_MAX ? INT16_MAX : value;
        int16_t sample = (int16_t)(value < INT16_MIN ? INT16_MIN : value);
        ecgtm_process(hil->state, &sample, &sample, 1);
        value = sample;
    }
    signal->of_samples = digested(signal->of_samples, value);
    if (++hil->samples_into_hop == ECGTM_HOP) {
        hil->samples_into_hop = 0;
        digest_hop(hil->state, signal);
    }
}

static ecgtm_protocol_refusal synthesize(ecgtm_hil *hil, const ecgtm_request *request,
                                         ecgtm_reply *reply)
{
    if (request->size < BATCH_HEADER_BYTES ||
        (request->size - BATCH_HEADER_BYTES) % SEGMENT_BYTES != 0) {
        return ECGTM_REFUSAL_BAD_REQUEST;
    }
    const uint8_t *at = request->payload;
    synthesis signal = {at[0], ecgtm_frame_load(at + 1, 4), ecgtm_frame_load(at + 7, 2),
                     ecgtm_frame_load_signed(at + 9, 2), 0, 0};
    int32_t from = ecgtm_frame_load_signed(at + 5, 2);
    for (at += BATCH_HEADER_BYTES; at < request->payload + request->size; at += SEGMENT_BYTES) {
        const int32_t samples = at[0], to = ecgtm_frame_load_signed(at + 2, 2);
        for (int32_t step = 1; step <= samples; step++) {
            synthesize_sample(hil, &signal, from + (to - from) * step / samples, at[1]);
        }
        from = to;
    }
    ecgtm_reply_put(reply, signal.of_samples, DIGEST_BYTES);
    ecgtm_reply_put(reply, signal.of_rows, DIGEST_BYTES);
    return ECGTM_REFUSAL_NONE;
}
