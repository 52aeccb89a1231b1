#include "daemon/sim/ldpc.h"

#include <stdlib.h>
#include <string.h>

/* How often to draw for a check that a column does not have yet, before searching for one. */
#define DRAWS_PER_EDGE 32

struct check {
    uint32_t unknown_count;
    uint32_t unknown_xor; /* of their indices: when one is left, this names it */
};

struct ldpc {
    uint32_t k;
    uint32_t repair;
    uint32_t *first_edge; /* by symbol, and one past the last */
    uint32_t *edge_check;
    struct check *fresh_checks;

    struct check *checks;
    bool *known;
    uint32_t *pending; /* known, but still counted in their checks */
    uint32_t missing_source;
};

static void count_edges(struct ldpc *ldpc, const struct degrees *degrees)
{
    const uint32_t symbols = ldpc->k + ldpc->repair;

    for (uint32_t index = 0; index < symbols; index++) {
        const uint32_t wanted = index < ldpc->k ? degrees_of_column(degrees, index, ldpc->k) : 2;
        const uint32_t room = index < ldpc->k ? ldpc->repair : symbols - index;

        ldpc->first_edge[index + 1] = ldpc->first_edge[index] + (wanted < room ? wanted : room);
    }
}

static bool repeats_earlier(const uint32_t *edge_check, uint32_t first, uint32_t edge)
{
    for (uint32_t other = first; other < edge; other++)
        if (edge_check[other] == edge_check[edge])
            return true;
    return false;
}

/* Deals the source columns their checks from a deck that holds each equally often. */
static void deal_source_edges(struct ldpc *ldpc, uint64_t *rng)
{
    uint32_t *deck = ldpc->edge_check;
    const uint32_t size = ldpc->first_edge[ldpc->k];

    for (uint32_t edge = 0; edge < size; edge++)
        deck[edge] = edge % ldpc->repair;

    for (uint32_t column = 0; column < ldpc->k; column++) {
        const uint32_t first = ldpc->first_edge[column];

        for (uint32_t edge = first; edge < ldpc->first_edge[column + 1]; edge++) {
            uint32_t draws = 0;

            do
                rng_draw(rng, deck, edge, size);
            while (repeats_earlier(deck, first, edge) && ++draws < DRAWS_PER_EDGE);
            /* The end of the deck may hold nothing else. */
            while (repeats_earlier(deck, first, edge))
                deck[edge] = (deck[edge] + 1) % ldpc->repair;
        }
    }
}

static void lay_staircase(struct ldpc *ldpc)
{
    for (uint32_t step = 0; step < ldpc->repair; step++) {
        const uint32_t *first = &ldpc->first_edge[ldpc->k + step];

        for (uint32_t edge = first[0]; edge < first[1]; edge++)
            ldpc->edge_check[edge] = step + edge - first[0];
    }
}

static void fill_checks(struct ldpc *ldpc)
{
    for (uint32_t index = 0; index < ldpc->k + ldpc->repair; index++) {
        for (uint32_t edge = ldpc->first_edge[index]; edge < ldpc->first_edge[index + 1]; edge++) {
            struct check *check = &ldpc->fresh_checks[ldpc->edge_check[edge]];

            check->unknown_count++;
            check->unknown_xor ^= index;
        }
    }
}

struct ldpc *ldpc_new(uint32_t k, uint32_t repair, const struct degrees *degrees, uint64_t *rng)
{
    const size_t symbols = (size_t)k + repair;
    struct ldpc *ldpc = calloc(1, sizeof *ldpc);

    if (!ldpc)
        return NULL;
    ldpc->k = k;
    ldpc->repair = repair;
    ldpc->first_edge = calloc(symbols + 1, sizeof *ldpc->first_edge);
    if (!ldpc->first_edge)
        goto fail;
    count_edges(ldpc, degrees);

    /* One to spare, since a code with no repair has no edges or checks. */
    ldpc->edge_check = calloc((size_t)ldpc->first_edge[symbols] + 1, sizeof *ldpc->edge_check);
    ldpc->fresh_checks = calloc((size_t)repair + 1, sizeof *ldpc->fresh_checks);
    ldpc->checks = calloc((size_t)repair + 1, sizeof *ldpc->checks);
    ldpc->known = calloc(symbols, sizeof *ldpc->known);
    ldpc->pending = calloc(symbols, sizeof *ldpc->pending);
    if (!ldpc->edge_check || !ldpc->fresh_checks || !ldpc->checks || !ldpc->known || !ldpc->pending)
        goto fail;

    if (repair > 0)
        deal_source_edges(ldpc, rng);
    lay_staircase(ldpc);
    fill_checks(ldpc);
    ldpc_reset(ldpc);
    return ldpc;

fail:
    ldpc_free(ldpc);
    return NULL;
}

void ldpc_free(struct ldpc *ldpc)
{
    if (!ldpc)
        return;
    free(ldpc->first_edge);
    free(ldpc->edge_check);
    free(ldpc->fresh_checks);
    free(ldpc->checks);
    free(ldpc->known);
    free(ldpc->pending);
    free(ldpc);
}

void ldpc_reset(struct ldpc *ldpc)
{
    memcpy(ldpc->checks, ldpc->fresh_checks, ldpc->repair * sizeof *ldpc->checks);
    memset(ldpc->known, 0, ((size_t)ldpc->k + ldpc->repair) * sizeof *ldpc->known);
    ldpc->missing_source = ldpc->k;
}

/* Returns the new number of pending symbols. */
static uint32_t learn(struct ldpc *ldpc, uint32_t index, uint32_t pending_count)
{
    if (ldpc->known[index])
        return pending_count;
    ldpc->known[index] = true;
    ldpc->missing_source -= index < ldpc->k;
    ldpc->pending[pending_count] = index;
    return pending_count + 1;
}

bool ldpc_add(struct ldpc *ldpc, uint32_t index)
{
    uint32_t pending_count = learn(ldpc, index, 0);

    while (pending_count > 0) {
        const uint32_t next = ldpc->pending[--pending_count];

        for (uint32_t edge = ldpc->first_edge[next]; edge < ldpc->first_edge[next + 1]; edge++) {
            struct check *check = &ldpc->checks[ldpc->edge_check[edge]];

            check->unknown_xor ^= next;
            if (--check->unknown_count == 1)
                pending_count = learn(ldpc, check->unknown_xor, pending_count);
        }
    }
    return ldpc->missing_source == 0;
}

bool ldpc_knows(const struct ldpc *ldpc, uint32_t index)
{
    return ldpc->known[index];
}

const uint32_t *ldpc_checks_of(const struct ldpc *ldpc, uint32_t index, uint32_t *count)
{
    *count = ldpc->first_edge[index + 1] - ldpc->first_edge[index];
    return &ldpc->edge_check[ldpc->first_edge[index]];
}
