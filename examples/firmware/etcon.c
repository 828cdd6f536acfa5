/* With z = Σ w (x̂ − x̂_j) and φ = Σ w (x̂ − x̂_j)² over the neighbours, and d = Σ w:
 *
 *     u = −z      ė = u      ṡ = σ φ      broadcast when e² ≥ (1 − Δ d / σ) s
 *
 * e is integrated from u, because x − x̂ cancels badly near consensus. e and s are always worked out
 * from their last change of slope, so that frequent polling piles up no rounding.
 */
#include "etcon.h"

#include <float.h>
#include <string.h>

#define OLDEST_AGE 16000000u /* microseconds: a float holds every whole number up to this */

static uint32_t microseconds(float seconds) {
    if (seconds >= 4294.0f) return UINT32_MAX;
    uint32_t whole = (uint32_t)(seconds * 1e6f);
    return whole + ((float)whole < seconds * 1e6f); /* rounded up */
}

static uint32_t saturating_sum(uint32_t a, uint32_t b) {
    return a > UINT32_MAX - b ? UINT32_MAX : a + b;
}

static etcon_neighbour *find(etcon_agent *agent, long peer) {
    for (int j = 0; j < agent->count; j++)
        if (agent->neighbours[j].id == peer) return &agent->neighbours[j];
    return NULL;
}

/* Writes the present e, and returns the present s. */
static float present(const etcon_agent *agent, float *e) {
    float elapsed = (float)agent->age / 1e6f;
    for (int k = 0; k < agent->dimension; k++) e[k] = agent->e[k] + agent->u[k] * elapsed;
    return agent->s + agent->s_rate * elapsed;
}

/* Starts new straight lines, with the slopes that the values now held give. */
static void steer(etcon_agent *agent) {
    float phi = 0;
    agent->s = present(agent, agent->e);
    agent->age = 0;
    memset(agent->u, 0, sizeof agent->u);
    for (int j = 0; j < agent->count; j++) {
        const etcon_neighbour *neighbour = &agent->neighbours[j];
        if (!neighbour->counts) continue;
        for (int k = 0; k < agent->dimension; k++) {
            float difference = agent->x_hat[k] - neighbour->value[k];
            agent->u[k] -= neighbour->weight * difference;
            phi += neighbour->weight * difference * difference;
        }
    }
    agent->s_rate = agent->sigma * phi;
}

static void advance(etcon_agent *agent, uint32_t now) {
    uint32_t elapsed = now - agent->now;
    agent->now = now;
    agent->age = saturating_sum(agent->age, elapsed);
    agent->silence = saturating_sum(agent->silence, elapsed);
    for (int j = 0; j < agent->count; j++)
        agent->neighbours[j].silence = saturating_sum(agent->neighbours[j].silence, elapsed);
    if (agent->age > OLDEST_AGE) steer(agent);
}

static void broadcast(etcon_agent *agent, const float *x, float kept_chi) {
    for (int k = 0; k < agent->dimension; k++) {
        agent->x_hat[k] = x[k];
        agent->e[k] = 0;
    }
    agent->s = kept_chi;
    agent->age = agent->silence = 0;
    steer(agent);
}

bool etcon_init(etcon_agent *agent, int dimension, float sigma, float delta, float tau,
                float heartbeat) {
    memset(agent, 0, sizeof *agent);
    if (dimension < 1 || dimension > ETCON_MAX_DIMENSION) return false;
    agent->dimension = dimension;
    agent->sigma = sigma;
    agent->delta = delta;
    agent->tau = microseconds(tau);
    agent->heartbeat = microseconds(heartbeat);
    return true;
}

bool etcon_listen(etcon_agent *agent, long peer, float weight) {
    if (agent->count == ETCON_MAX_NEIGHBOURS) return false;
    agent->neighbours[agent->count].id = peer;
    agent->neighbours[agent->count++].weight = weight;
    agent->degree += weight;
    return true;
}

bool etcon_set_timeout(etcon_agent *agent, long peer, float seconds) {
    etcon_neighbour *neighbour = find(agent, peer);
    if (neighbour) neighbour->timeout = microseconds(seconds);
    return neighbour != NULL;
}

void etcon_start(etcon_agent *agent, uint32_t now, const float *x) {
    agent->now = now;
    agent->chi = 0;
    broadcast(agent, x, 0);
}

bool etcon_receive(etcon_agent *agent, uint32_t now, long peer, const float *value) {
    etcon_neighbour *neighbour = find(agent, peer);
    if (!neighbour) return false;
    advance(agent, now);
    memcpy(neighbour->value, value, (size_t)agent->dimension * sizeof *value);
    neighbour->counts = true;
    neighbour->silence = 0;
    steer(agent);
    return true;
}

long etcon_drop_silent(etcon_agent *agent, uint32_t now) {
    advance(agent, now);
    for (int j = 0; j < agent->count; j++) {
        etcon_neighbour *neighbour = &agent->neighbours[j];
        if (neighbour->counts && neighbour->timeout && neighbour->silence >= neighbour->timeout) {
            neighbour->counts = false;
            steer(agent);
            return neighbour->id;
        }
    }
    return 0;
}

bool etcon_update(etcon_agent *agent, uint32_t now, const float *x) {
    float e[ETCON_MAX_DIMENSION], e2 = 0;
    advance(agent, now);
    float s = present(agent, e);
    for (int k = 0; k < agent->dimension; k++) e2 += e[k] * e[k];
    float kappa = 1 - agent->delta * agent->degree / agent->sigma;
    bool due = e2 >= FLT_MIN && e2 >= kappa * s; /* a smaller square is all rounding */
    bool beat = agent->heartbeat && agent->silence >= agent->heartbeat;
    if (!(due || beat) || agent->silence < agent->tau) return false;
    agent->chi = s - e2;
    /* A heartbeat drops χ, or old credit would keep the agent silent. */
    broadcast(agent, x, due && agent->chi > 0 ? agent->chi : 0);
    return true;
}

void etcon_predict(etcon_agent *agent, uint32_t now, float *x) {
    advance(agent, now);
    present(agent, x);
    for (int k = 0; k < agent->dimension; k++) x[k] += agent->x_hat[k];
}
