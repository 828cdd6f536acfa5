/* Speaks the lines of `etcon run --device`, which docs/devices.md describes. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"
#include "etcon.h"

#define LINE_SIZE (160 + 26 * ETCON_MAX_DIMENSION)

static etcon_agent agent;
static long id;
static float x[ETCON_MAX_DIMENSION], initial[ETCON_MAX_NEIGHBOURS][ETCON_MAX_DIMENSION];
static enum { IDLE, SET_UP, RUNNING } state;
static uint64_t now; /* one reading serves both the law and the log */

static void write_number(const char *before, float number) {
    char text[24];
    snprintf(text, sizeof text, "%s%.9g", before, (double)number); /* nine digits lose nothing */
    board_write(text);
}

static void log_row(const char *event, long peer, const float *value, const float *chi) {
    char text[80];
    snprintf(text, sizeof text, "%ld,%lu.%06lu,%s,", id, (unsigned long)(now / 1000000),
             (unsigned long)(now % 1000000), event);
    board_write(text);
    snprintf(text, sizeof text, peer ? "%ld," : ",", peer);
    board_write(text);
    for (int k = 0; value && k < agent.dimension; k++) write_number(k ? " " : "", value[k]);
    if (chi) write_number(",", *chi);
    board_write("\n");
}

/* These take the field after the comma at *rest, and move on to the end of it. */
static long read_id(char **rest) { return **rest ? strtol(*rest + 1, rest, 10) : 0; }

static float read_number(char **rest) { return **rest ? strtof(*rest + 1, rest) : 0; }

static int read_state(char **rest, float *value) {
    int dimension = 0;
    do {
        float number = read_number(rest);
        if (dimension < ETCON_MAX_DIMENSION) value[dimension] = number;
        dimension++;
    } while (**rest == ' ');
    return dimension;
}

static void give_up(const char *why) {
    board_write(why);
    state = IDLE;
}

static void set_up(char *rest) {
    id = read_id(&rest);
    float sigma = read_number(&rest), delta = read_number(&rest);
    float tau = read_number(&rest), heartbeat = read_number(&rest);
    state = SET_UP;
    if (!etcon_init(&agent, read_state(&rest, x), sigma, delta, tau, heartbeat))
        give_up("The state has too many coordinates: raise ETCON_MAX_DIMENSION.\n");
}

static void add_neighbour(char *rest) {
    long peer = read_id(&rest);
    if (etcon_listen(&agent, peer, read_number(&rest)))
        read_state(&rest, initial[agent.count - 1]);
    else
        give_up("There are too many neighbours: raise ETCON_MAX_NEIGHBOURS.\n");
}

static void receive(long peer, const float *value) {
    if (etcon_receive(&agent, (uint32_t)now, peer, value)) log_row("receive", peer, value, NULL);
}

static void start(void) {
    etcon_start(&agent, (uint32_t)now, x);
    for (int j = 0; j < agent.count; j++) receive(agent.neighbours[j].id, initial[j]);
    log_row("send", 0, agent.x_hat, &agent.chi);
    state = RUNNING;
}

static bool is(const char *line, const char *word) {
    return strcspn(line, ",") == strlen(word) && !strncmp(line, word, strlen(word));
}

static void obey(char *line) {
    char *rest = line + strcspn(line, ",");
    if (is(line, "setup")) {
        set_up(rest);
    } else if (state == SET_UP && is(line, "listen")) {
        add_neighbour(rest);
    } else if (state == SET_UP && is(line, "timeout")) {
        long peer = read_id(&rest);
        etcon_set_timeout(&agent, peer, read_number(&rest));
    } else if (state == SET_UP && is(line, "prepare")) {
        board_write("ready\n");
    } else if (state == SET_UP && is(line, "start")) {
        start();
    } else if (state == RUNNING && is(line, "receive")) {
        float value[ETCON_MAX_DIMENSION];
        long peer = read_id(&rest);
        if (read_state(&rest, value) == agent.dimension) receive(peer, value);
    } else if (state == RUNNING && is(line, "stop")) {
        log_row("stop", 0, NULL, NULL);
        state = IDLE;
    }
}

/* The next whole line, or NULL if there is none yet. A line that is too long is skipped. */
static char *read_line(void) {
    static char line[LINE_SIZE];
    static size_t length;
    for (int byte; (byte = board_read()) >= 0;) {
        if (byte == '\n') {
            line[length < sizeof line ? length : 0] = '\0';
            length = 0;
            return line;
        }
        if (byte != '\r' && length < sizeof line) line[length++] = (char)byte;
    }
    return NULL;
}

int main(void) {
    board_init();
    for (;;) {
        char *line = read_line();
        now = board_microseconds();
        if (line) obey(line);
        if (state == RUNNING) {
            /* Not while lines wait: the next one may come from that neighbour. */
            for (long peer; !line && (peer = etcon_drop_silent(&agent, (uint32_t)now));)
                log_row("drop", peer, NULL, NULL);
            etcon_predict(&agent, (uint32_t)now, x); /* a robot measures x, and drives at agent.u */
            if (etcon_update(&agent, (uint32_t)now, x)) log_row("send", 0, agent.x_hat, &agent.chi);
        }
        if (!line) board_sleep();
    }
}
