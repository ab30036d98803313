/* From a core with a stack to main(). */
#include "board.h"
#include "chip.h"

/* From image.ld. */
extern const uint8_t board_image_start[], board_image_end[];
extern const uint32_t board_data_image[];
extern uint32_t board_data_start[], board_data_end[], board_bss_start[], board_bss_end[];

int main(void);

void startup(void)
{
    const uint32_t *initial = board_data_image;
    for (uint32_t *word = board_data_start; word != board_data_end; word++) {
        *word = *initial++;
    }
    for (uint32_t *word = board_bss_start; word != board_bss_end; word++) {
        *word = 0;
    }
    chip_init();
    main();
    for (;;) {
        chip_sleep();
    }
}

/* The file of a chip that also runs on silicon defines these two itself. */
__attribute__((weak)) int board_is_emulated(void)
{
    return 1;
}

__attribute__((weak)) uint32_t board_clock_hz(void)
{
    return 0;
}

const uint8_t *board_image(size_t *size)
{
    *size = (uintptr_t)board_image_end - (uintptr_t)board_image_start;
    return board_image_start;
}
