/* One agent of the event-triggered consensus law, in C99: single precision, no allocation, no I/O.
 *
 * Copy this file and etcon.c. Call etcon_init, etcon_listen for each neighbour, and etcon_start.
 * Then call etcon_receive for each message, and etcon_update at least every delta / 2, and drive
 * the robot at the velocity u. In a formation, every state is the position less the agent's offset.
 *
 * `now` is a count of microseconds, which may wrap. Log the very reading that you pass.
 */
#ifndef ETCON_H
#define ETCON_H

#include <stdbool.h>
#include <stdint.h>

#ifndef ETCON_MAX_NEIGHBOURS
#define ETCON_MAX_NEIGHBOURS 16
#endif
#ifndef ETCON_MAX_DIMENSION
#define ETCON_MAX_DIMENSION 3
#endif

typedef struct {
    long id;
    float weight;
    float value[ETCON_MAX_DIMENSION];
    bool counts;              /* it has been heard, and not dropped since */
    uint32_t silence, timeout; /* microseconds; a time-out of 0 is none */
} etcon_neighbour;

typedef struct {
    /* For you to read. */
    float u[ETCON_MAX_DIMENSION];     /* the velocity to apply */
    float x_hat[ETCON_MAX_DIMENSION]; /* the last value broadcast */
    float chi;                        /* χ as it was at the last broadcast */

    int dimension, count;
    etcon_neighbour neighbours[ETCON_MAX_NEIGHBOURS];
    float sigma, delta, degree;
    uint32_t tau, heartbeat, now, silence; /* microseconds */
    /* e and s = χ + e² as they were `age` microseconds ago. Both have been straight lines since. */
    float e[ETCON_MAX_DIMENSION], s, s_rate;
    uint32_t age;
} etcon_agent;

/* Times are seconds, below an hour; a heartbeat of 0 is off. False if the dimension is too large. */
bool etcon_init(etcon_agent *agent, int dimension, float sigma, float delta, float tau,
                float heartbeat);

/* False if there is no room for another neighbour. */
bool etcon_listen(etcon_agent *agent, long peer, float weight);

/* Lets etcon_drop_silent drop this neighbour. False if it is no neighbour. */
bool etcon_set_timeout(etcon_agent *agent, long peer, float seconds);

/* The start counts as a broadcast of x. Call it before any of the functions below. */
void etcon_start(etcon_agent *agent, uint32_t now, const float *x);

/* A neighbour counts from its first value. False, and nothing changes, if it is no neighbour. */
bool etcon_receive(etcon_agent *agent, uint32_t now, long peer, const float *value);

/* Leaves out one neighbour whose time-out has passed, and returns its id; 0 if there is none. */
long etcon_drop_silent(etcon_agent *agent, uint32_t now);

/* Takes the measured state. If it returns true, broadcast x_hat at once. */
bool etcon_update(etcon_agent *agent, uint32_t now, const float *x);

/* Where a body that follows u exactly would be: the state of a board that has no body. */
void etcon_predict(etcon_agent *agent, uint32_t now, float *x);

#endif
