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

static uint32_t term_of(const struct tc_trellis *trellis, uint32_t node, uint32_t quantity)
{
    return trellis->tape ? terms_of(trellis, node)[quantity] : TERM_ZERO;
}

/* The set of all q ^ quantity, for q in `set`. */
static uint32_t shifted(uint32_t set, uint32_t quantity)
{
    static const uint32_t lower_halves[] = {0x5555, 0x3333, 0x0f0f, 0x00ff};

    /* A swap over a distance of zero changes nothing, which saves four unpredictable branches. */
    for (uint32_t bit = 0; bit <= RSC_MAX_MEMORY; bit++) {
        const uint32_t distance = quantity & 1U << bit;

        set = (set & lower_halves[bit]) << distance | (set & ~lower_halves[bit]) >> distance;
    }
    return set;
}

static inline void learn(struct tc_trellis *trellis, uint32_t at, uint32_t quantity, uint32_t term)
{
    struct tc_node *node = &trellis->nodes[at];
    const uint32_t known = node->known;

    if (known >> quantity & 1)
        return;
    trellis->queue[trellis->queued] = at;
    trellis->queued += known == node->told;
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

/* Teaches `to` those of its quantities, `offered`, that its neighbour `from` knows. */
static inline void offer(struct tc_trellis *trellis, uint32_t from, uint32_t to, uint32_t offered)
{
    const uint32_t input = input_quantity(trellis);
    const uint32_t changed = to > from ? trellis->nodes[from].forms : 0;

    while ((offered &= ~(uint32_t)trellis->nodes[to].known) != 0) {
        const uint32_t quantity = bits_lowest(offered);
        const uint32_t theirs = (quantity & (input - 1)) + (changed >> quantity & 1) * input;

        learn(trellis, to, quantity, term_of(trellis, from, theirs));
    }
}

/* The paper's left and right propagation. After a step, a form is the same as before, plus the
 * input if it is one of those that the input changes. */
static void pass_on(struct tc_trellis *trellis, uint32_t at)
{
    struct tc_node *node = &trellis->nodes[at];
    const uint32_t input = input_quantity(trellis);
    const uint32_t before = node->known & ((1U << input) - 1);
    const uint32_t with_input = (uint32_t)node->known >> input;
    const uint32_t left = node[-1].forms;

    node->told = node->known;
    if (node[-1].unknown != TRELLIS_END)
        offer(trellis, at, at - 1, (before & ~left) | (before & left) << input);
    if (node->unknown == TRELLIS_END)
        return;
    offer(trellis, at, at + 1, (before & ~(uint32_t)node->forms) | (with_input & node->forms));
    if (with_input & 1)
        solve(trellis, node->unknown, TERM_SOLVED, term_of(trellis, at, input));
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

    for (uint32_t phase = 0; phase < RSC_MAX_PERIOD; phase++)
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
