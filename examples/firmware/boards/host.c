/* A POSIX process, on its standard streams. */
#define _POSIX_C_SOURCE 200809L

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "../board.h"

static int input_within(int milliseconds) {
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    return poll(&input, 1, milliseconds) > 0;
}

void board_init(void) { setvbuf(stdout, NULL, _IOLBF, BUFSIZ); }

uint64_t board_microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

int board_read(void) {
    unsigned char byte;
    if (!input_within(0)) return -1;
    if (read(STDIN_FILENO, &byte, 1) != 1) exit(0);
    return byte;
}

void board_write(const char *text) { fputs(text, stdout); }

void board_sleep(void) { input_within(1); }
