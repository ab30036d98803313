/* Firmware that takes one reading, the next of a ramp, for each byte that arrives. */
#include "board_link.h"
#include "ecgtm_hil_live.h"

int main(void)
{
    static ecgtm_state state;
    static ecgtm_hil hil;
    static ecgtm_live live;
    static uint8_t queue[1501]; /* longer than a reply, and no multiple of a sample */
    ecgtm_hil_init(&hil, &state, board_send, NULL);
    ecgtm_live_init(&live, &hil, 500, queue, sizeof queue);
    for (int32_t count = 0;; count++) {
        const uint8_t byte = board_read();
        (void)ecgtm_live_process(&live, count % 97 == 0 ? ECGTM_NO_SAMPLE : count - 100000);
        ecgtm_hil_receive(&hil, &byte, 1);
    }
}
