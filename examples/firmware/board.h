/* All that main.c needs from the hardware. Write these for your own board. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

void board_init(void);
uint64_t board_microseconds(void);
int board_read(void);               /* the next byte, or -1 if there is none yet */
void board_write(const char *text); /* without holding any of it back */
void board_sleep(void);             /* until a byte comes, and for a millisecond at most */

#endif
