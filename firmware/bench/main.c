/* What `ecgtm bench` talks to. It holds the model twice: tuned, and as the library `plain`, which
 * is built without the tuned path. host/bench/session.py describes the messages. */
#include <string.h>

#include "baselines.h"
#include "board_link.h"
#include "counter.h"
#include "plain.h"

enum { WORD_BYTES = 4, SAMPLE_BYTES = 2, PAINTED_WORDS = 512 };
#define PAINT 0xC5A3E19Bu

static int16_t signal[MAX_SIGNAL_SAMPLES], output[ECGTM_HOP];
static size_t signal_samples;
static uint32_t stack_bytes;
static union {
    ecgtm_state tuned;
    plain_state portable;
    filter_state filter;
    stored_clause clause;
} state;

static void hop_tuned(void *input)
{
    ecgtm_process(&state.tuned, input, output, ECGTM_HOP);
}

static void hop_portable(void *input)
{
    plain_process(&state.portable, input, output, ECGTM_HOP);
}

static void hop_staged(void *input)
{
    staged_process(&state.tuned, input, output, ECGTM_HOP);
}

static void hop_sample_by_sample(void *input)
{
    for (size_t i = 0; i < ECGTM_HOP; i++) {
        ecgtm_process(&state.tuned, (int16_t *)input + i, output + i, 1);
    }
}

static void hop_filter(void *input)
{
    filter_process(&state.filter, input, output, ECGTM_HOP);
}

static void (*const hops[])(void *) = {
    [SUBJECT_TUNED] = hop_tuned,   [SUBJECT_PORTABLE] = hop_portable,
    [SUBJECT_STAGED] = hop_staged, [SUBJECT_SAMPLE_BY_SAMPLE] = hop_sample_by_sample,
    [SUBJECT_FILTER] = hop_filter,
};

/* Also finds how deep the stack went, with the counter's own frame, by the paint that is gone. */
static uint32_t measure_hop(uint32_t subject, int16_t *input)
{
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int depth = 1; depth <= PAINTED_WORDS; depth++) {
        top[-depth] = PAINT;
    }
    const uint32_t count = counter_measure(hops[subject], input);
    int depth = PAINTED_WORDS;
    while (depth > 0 && top[-depth] == PAINT) {
        depth--;
    }
    if ((uint32_t)depth * WORD_BYTES > stack_bytes) {
        stack_bytes = (uint32_t)depth * WORD_BYTES;
    }
    return count;
}

static void put_tally(ecgtm_reply *reply, const tally *sum)
{
    ecgtm_reply_put(reply, sum->total, WORD_BYTES);
    ecgtm_reply_put(reply, sum->worst, WORD_BYTES);
    ecgtm_reply_put(reply, sum->calls, WORD_BYTES);
}

static void run(uint32_t subject, uint8_t gate, uint32_t warm_up_hops, ecgtm_reply *reply)
{
    memset(&state, 0, sizeof state);
    if (subject == SUBJECT_PORTABLE) {
        plain_init(&state.portable, &(plain_options){.gate = gate});
    } else if (subject != SUBJECT_FILTER) {
        ecgtm_init(&state.tuned, &(ecgtm_options){.gate = gate});
    }
    tally every = {0}, steady = {0};
    uint32_t crc = stack_bytes = 0;
    for (uint32_t hop = 0; hop < signal_samples / ECGTM_HOP; hop++) {
        if (hop == warm_up_hops) {
            memset(stage_tallies, 0, sizeof stage_tallies);
        }
        const uint32_t count = measure_hop(subject, signal + hop * ECGTM_HOP);
        tally_add(&every, count);
        if (hop >= warm_up_hops && (!gate || state.tuned.gate + state.tuned.previous_gate == 0)) {
            tally_add(&steady, count);
        }
        crc = ecgtm_frame_crc(crc, (const uint8_t *)output, sizeof output);
    }
    ecgtm_reply_put(reply, crc, WORD_BYTES);
    ecgtm_reply_put(reply, stack_bytes, WORD_BYTES);
    put_tally(reply, &every);
    put_tally(reply, &steady);
    for (int stage = 0; stage < STAGE_COUNT; stage++) {
        put_tally(reply, &stage_tallies[stage]);
    }
}

static void run_machine(uint32_t clauses, uint32_t features, uint32_t included, ecgtm_reply *reply)
{
    tally by_literal = {0}, by_word = {0};
    memset(&state, 0, sizeof state);
    state.clause.random = included;
    for (uint32_t i = 0; i < clauses; i++) {
        draw_clause(&state.clause, features, (included + i) / clauses);
        tally_add(&by_literal, counter_measure(test_literal_by_literal, &state.clause));
        tally_add(&by_word, counter_measure(test_word_by_word, &state.clause));
    }
    put_tally(reply, &by_literal);
    put_tally(reply, &by_word);
}

static ecgtm_protocol_refusal carry_out(const ecgtm_request *request, ecgtm_reply *reply)
{
    const uint8_t *payload = request->payload;
    const size_t size = request->size;
    uint32_t words[3] = {0};
    memcpy(words, payload, size < sizeof words ? size : sizeof words); /* little-endian, both */
    switch (request->message) {
    case ECGTM_MESSAGE_BENCH_LOAD:
        if (size < WORD_BYTES || words[0] > MAX_SIGNAL_SAMPLES ||
            size - WORD_BYTES > (MAX_SIGNAL_SAMPLES - words[0]) * SAMPLE_BYTES) {
            return ECGTM_REFUSAL_BAD_REQUEST;
        }
        memcpy(signal + words[0], payload + WORD_BYTES, size - WORD_BYTES);
        signal_samples = words[0] + (size - WORD_BYTES) / SAMPLE_BYTES;
        return ECGTM_REFUSAL_NONE;
    case ECGTM_MESSAGE_BENCH_RUN:
        if (size != sizeof words || words[0] >= sizeof hops / sizeof *hops) {
            return ECGTM_REFUSAL_BAD_REQUEST;
        }
        run(words[0], words[1] != 0, words[2], reply);
        return ECGTM_REFUSAL_NONE;
    case ECGTM_MESSAGE_BENCH_MACHINE:
        if (size != sizeof words || words[1] == 0 || words[1] > MAX_LITERAL_WORDS * 16) {
            return ECGTM_REFUSAL_BAD_REQUEST;
        }
        run_machine(words[0], words[1], words[2], reply);
        return ECGTM_REFUSAL_NONE;
    default:
        return ECGTM_REFUSAL_UNKNOWN_MESSAGE;
    }
}

/* An interrupt would be counted, and would leave its frame on the painted stack. */
static ecgtm_protocol_refusal handle(void *self, const ecgtm_request *request, ecgtm_reply *reply)
{
    (void)self;
    __asm__ volatile("cpsid i" ::: "memory");
    const ecgtm_protocol_refusal refusal = carry_out(request, reply);
    __asm__ volatile("cpsie i" ::: "memory");
    return refusal;
}

static void greet(void *self, ecgtm_reply *greeting)
{
    (void)self;
    ecgtm_reply_put_text(greeting, "application", "bench");
    ecgtm_reply_put_text(greeting, "model", ECGTM_MODEL_HASH);
    ecgtm_reply_put_number(greeting, "state_bytes", sizeof(ecgtm_state));
    ecgtm_reply_put_number(greeting, "tuned", ECGTM_TUNED);
    __asm__ volatile("cpsid i" ::: "memory");
    counter_start();
    const uint32_t known = counter_measure_known();
    __asm__ volatile("cpsie i" ::: "memory");
    ecgtm_reply_put_number(greeting, "known_loop", known);
}

int main(void)
{
    static const ecgtm_application bench = {greet, handle, NULL};
    static ecgtm_link link;
    ecgtm_link_init(&link, &bench, board_send, NULL);
    link.board = board_description();
    for (;;) {
        const uint8_t byte = board_read();
        ecgtm_link_receive(&link, &byte, 1);
    }
}
