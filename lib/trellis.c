#include "lib/trellis.h"

#include "lib/bits.h"
#include "lib/turbo4.h"

#include <stdlib.h>
#include <string.h>

static uint32_t input_quantity(const struct tc_trellis *trellis)
{
    return 1U << trellis->code->rsc.memory;
}

static uint32_t first_node(const struct tc_trellis *trellis, uint32_t branch)
{
    return 1 + branch * (trellis->unknowns + 1);
}

static uint32_t *terms_of(const struct tc_trellis *trellis, uint32_t node)
{
    return trellis->terms + ((size_t)node << (trellis->code->rsc.memory + 1));
}

/* The set of all q ^ quantity, for q in `set`. */
static uint32_t shifted(uint32_t set, uint32_t quantity)
{
    set = quantity & 1 ? (set & 0x5555) << 1 | (set >> 1 & 0x5555) : set;
    set = quantity & 2 ? (set & 0x3333) << 2 | (set >> 2 & 0x3333) : set;
    set = quantity & 4 ? (set & 0x0f0f) << 4 | (set >> 4 & 0x0f0f) : set;
    return quantity & 8 ? (set & 0xff) << 8 | set >> 8 : set;
}

static inline void learn(struct tc_trellis *trellis, uint32_t at, uint32_t quantity, uint32_t term)
{
    struct tc_node *node = &trellis->nodes[at];
    const uint32_t known = node->known;

    if (known >> quantity & 1)
        return;
    if (known == node->told)
        trellis->queue[trellis->queued++] = at;
    node->known = (uint16_t)(known | shifted(known, quantity));
    if (trellis->tape) {
        uint32_t *terms = terms_of(trellis, at);

        terms[quantity] = term;
        for (uint32_t left = known & ~1U; left; left &= left - 1) {
            const uint32_t other = bits_lowest(left);

            terms[other ^ quantity] = tc_tape_sum(trellis->tape, terms[other], term);
        }
    }
}

/* The paper's duplication step. */
static void solve(struct tc_trellis *trellis, uint32_t unknown, enum tc_term_kind kind,
                  uint32_t term)
{
    const uint32_t branches = trellis->code->branches;

    if (bits_test(trellis->solved, unknown))
        return;
    bits_set(trellis->solved, unknown);
    trellis->unsolved--;
    if (trellis->tape)
        term = tc_tape_push(trellis->tape, kind, term, unknown);
    for (uint32_t branch = 0; branch < branches; branch++)
        learn(trellis, trellis->node_of[unknown * branches + branch], input_quantity(trellis),
              term);
}

/* The quantity of `node` that equals `form` of the state after its step. */
static uint32_t after(const struct tc_node *node, uint32_t form, uint32_t input)
{
    return node->forms >> form & 1 ? form | input : form;
}

/* The paper's left and right propagation. */
static void pass_on(struct tc_trellis *trellis, uint32_t at)
{
    struct tc_node *node = &trellis->nodes[at];
    const uint32_t input = input_quantity(trellis);
    uint32_t fresh = node->known & ~(uint32_t)node->told;

    node->told = node->known;
    for (; fresh; fresh &= fresh - 1) {
        const uint32_t quantity = bits_lowest(fresh);
        const uint32_t form = quantity & (input - 1);
        const uint32_t term = trellis->tape ? terms_of(trellis, at)[quantity] : TERM_ZERO;

        if (quantity == form && node[-1].unknown != TRELLIS_END)
            learn(trellis, at - 1, after(node - 1, form, input), term);
        if (node->unknown == TRELLIS_END)
            continue;
        if (quantity == input)
            solve(trellis, node->unknown, TERM_SOLVED, term);
        else if (quantity == after(node, form, input))
            learn(trellis, at + 1, form, term);
    }
}

static void propagate(struct tc_trellis *trellis)
{
    while (trellis->queued > 0 && trellis->unsolved > 0)
        pass_on(trellis, trellis->queue[--trellis->queued]);
}

static void take_repair(struct tc_trellis *trellis, uint32_t repair)
{
    const struct tc_code *code = trellis->code;

    if (tc_is_mixed(code, repair))
        return;

    /* Between two unknowns the state stands still, so a parity there speaks of the next one's. */
    const struct tc_place place = code->places[repair];
    const uint32_t first = first_node(trellis, place.branch);
    const uint32_t at = first + sorted_rank(trellis->steps + first, trellis->unknowns, place.step);
    uint32_t quantity = tc_code_form(code, place);

    if (trellis->steps[at] == place.step && place.step < code->k)
        quantity |= input_quantity(trellis);
    if (!(trellis->nodes[at].known >> quantity & 1))
        learn(trellis, at, quantity,
              trellis->tape ? tc_tape_push(trellis->tape, TERM_REPAIR, 0, repair) : TERM_ZERO);
}

static void take(struct tc_trellis *trellis, uint32_t index)
{
    if (index >= trellis->code->k)
        take_repair(trellis, index - trellis->code->k);
    else
        solve(trellis, sorted_rank(trellis->sources, trellis->unknowns, index), TERM_GIVEN, 0);
}

void tc_trellis_add(struct tc_trellis *trellis, uint32_t index)
{
    take(trellis, index);
    propagate(trellis);
}

void tc_trellis_assume(struct tc_trellis *trellis, uint32_t unknown)
{
    solve(trellis, unknown, TERM_GIVEN, 0);
    propagate(trellis);
}

bool tc_trellis_knows(const struct tc_trellis *trellis, uint32_t source)
{
    return bits_test(trellis->solved, sorted_rank(trellis->sources, trellis->unknowns, source));
}

/* Lays out the nodes of one branch. `unknown_at` is scratch, with room for K. */
static void contract(struct tc_trellis *trellis, uint32_t branch, uint16_t *unknown_at)
{
    const struct tc_code *code = trellis->code;
    const uint16_t *step_of = code->step_of + (size_t)branch * code->k;
    const uint32_t first = first_node(trellis, branch);
    uint64_t steps[TC_MAX_SOURCE_SYMBOLS / 64];
    uint16_t forms[RSC_MAX_PERIOD] = {0};
    uint32_t at = first;

    for (uint32_t phase = 0; phase < code->rsc.period; phase++)
        for (uint32_t form = 1; form < input_quantity(trellis); form++)
            forms[phase] |= (uint16_t)((code->rsc.phases[form] >> phase & 1U) << form);
    memset(steps, 0, bits_bytes(code->k));
    for (uint32_t unknown = 0; unknown < trellis->unknowns; unknown++) {
        bits_set(steps, step_of[trellis->sources[unknown]]);
        unknown_at[step_of[trellis->sources[unknown]]] = (uint16_t)unknown;
    }
    for (uint32_t word = 0; word < bits_words(code->k); word++)
        for (uint64_t left = steps[word]; left; left &= left - 1, at++) {
            const uint32_t step = word * 64 + bits_lowest(left);

            trellis->nodes[at] =
                (struct tc_node){1, 1, unknown_at[step], forms[step % code->rsc.period]};
            trellis->steps[at] = (uint16_t)step;
            trellis->node_of[unknown_at[step] * code->branches + branch] = at;
        }
    trellis->nodes[at] = (struct tc_node){1, 1, TRELLIS_END, 0};
    trellis->steps[at] = (uint16_t)code->k;

    /* Every branch starts in the zero state. */
    for (uint32_t form = 1; form < input_quantity(trellis); form <<= 1)
        learn(trellis, first, form, TERM_ZERO);
}

static struct tc_trellis *allocate(const struct tc_code *code, uint32_t unknowns)
{
    const size_t nodes = 1 + (size_t)code->branches * (unknowns + 1);
    const size_t bytes = sizeof(struct tc_trellis) + bits_bytes(unknowns) +
                         nodes * (sizeof(struct tc_node) + 2 * sizeof(uint32_t)) +
                         (nodes + unknowns) * sizeof(uint16_t);
    struct tc_trellis *trellis = malloc(bytes);

    if (!trellis)
        return NULL;
    *trellis = (struct tc_trellis){.code = code,
                                   .unknowns = unknowns,
                                   .unsolved = unknowns,
                                   .solved = (uint64_t *)(trellis + 1),
                                   .memory_bytes = bytes};
    trellis->node_of = (uint32_t *)(trellis->solved + bits_words(unknowns));
    trellis->queue = trellis->node_of + nodes;
    trellis->nodes = (struct tc_node *)(trellis->queue + nodes);
    trellis->steps = (uint16_t *)(trellis->nodes + nodes);
    trellis->sources = trellis->steps + nodes;
    memset(trellis->solved, 0, bits_bytes(unknowns));
    trellis->nodes[0] = (struct tc_node){1, 1, TRELLIS_END, 0};
    return trellis;
}

static bool start_recording(struct tc_trellis *trellis)
{
    /* Each quantity of each node makes at most one term, and so does each unknown. */
    const uint32_t quantities =
        first_node(trellis, trellis->code->branches) * 2 * input_quantity(trellis);

    trellis->terms = malloc(quantities * sizeof *trellis->terms);
    trellis->tape = tc_tape_new(quantities + trellis->unknowns);
    return trellis->terms && trellis->tape;
}

struct tc_trellis *tc_trellis_new(const struct tc_code *code, const uint64_t *base,
                                  const uint64_t *received, bool record)
{
    const uint32_t k = code->k;
    const uint32_t end = k + code->repair_limit;
    uint16_t *scratch = malloc(k * sizeof *scratch);
    uint32_t unknowns = 0;

    if (!scratch)
        return NULL;
    for (uint32_t i = bits_next_clear(base, 0, k); i < k; i = bits_next_clear(base, i + 1, k))
        scratch[unknowns++] = (uint16_t)i;

    struct tc_trellis *trellis = allocate(code, unknowns);
    if (!trellis || (record && !start_recording(trellis))) {
        tc_trellis_free(trellis);
        free(scratch);
        return NULL;
    }
    memcpy(trellis->sources, scratch, unknowns * sizeof *scratch);
    for (uint32_t branch = 0; branch < code->branches; branch++)
        contract(trellis, branch, scratch);
    free(scratch);

    for (uint32_t unknown = 0; unknown < unknowns; unknown++)
        if (bits_test(received, trellis->sources[unknown]))
            solve(trellis, unknown, TERM_GIVEN, 0);
    for (uint32_t i = bits_next(received, k, end); i < end; i = bits_next(received, i + 1, end))
        take_repair(trellis, i - k);
    propagate(trellis);
    return trellis;
}

void tc_trellis_free(struct tc_trellis *trellis)
{
    if (!trellis)
        return;
    free(trellis->tape);
    free(trellis->terms);
    free(trellis);
}
