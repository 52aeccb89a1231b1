#include "tests/unit/lib/reference.h"

#include "tests/unit/suite.h"

#include <string.h>

static int state_count(const struct reference *ref)
{
    return ref->memory == 2 ? 4 : 8;
}

/* A transition, named by the state that it leaves and the bit that it shifts in. */
struct branch {
    int to;
    uint8_t information;
    uint8_t parity;
};

static struct branch branch_of(const struct reference *ref, int from, int shifted_in)
{
    const unsigned cells = (unsigned)(shifted_in * state_count(ref) + from);

    return (struct branch){
        .to = (int)(cells >> 1),
        .information = (uint8_t)__builtin_parity(cells & ref->feedback),
        .parity = (uint8_t)__builtin_parity(cells & ref->forward),
    };
}

static void build_t(struct reference *ref)
{
    memset(ref->t, 0, sizeof ref->t);
    for (int from = 0; from < state_count(ref); from++) {
        for (int shifted_in = 0; shifted_in < 2; shifted_in++) {
            const struct branch branch = branch_of(ref, from, shifted_in);

            ref->t[branch.information][branch.parity].allowed[from][branch.to] = true;
            ref->t[branch.information][REFERENCE_X].allowed[from][branch.to] = true;
            ref->t[REFERENCE_X][branch.parity].allowed[from][branch.to] = true;
            ref->t[REFERENCE_X][REFERENCE_X].allowed[from][branch.to] = true;
        }
    }
}

static bool is_subset(const struct transitions *part, const struct transitions *whole)
{
    for (int from = 0; from < REFERENCE_MAX_STATES; from++)
        for (int to = 0; to < REFERENCE_MAX_STATES; to++)
            if (part->allowed[from][to] && !whole->allowed[from][to])
                return false;
    return true;
}

static int information_bit(const struct reference *ref, int trellis, int step)
{
    const bool zero = is_subset(&ref->m[trellis][step], &ref->t[0][REFERENCE_X]);
    const bool one = is_subset(&ref->m[trellis][step], &ref->t[1][REFERENCE_X]);

    /* Only an empty matrix is both, and the transition that was sent is never removed. */
    require(!(zero && one));
    return zero || one ? one : REFERENCE_X;
}

/* M = M and mask, then whatever follows from that. Each nested call has removed a transition. */
static void restrict_step(struct reference *ref, int trellis, int step,
                          const struct transitions *mask)
{
    struct transitions *m = &ref->m[trellis][step];
    struct transitions left = {0};
    struct transitions right = {0};

    if (is_subset(m, mask))
        return;

    /* Step 3: a zero row here is a zero column to the left, and a zero column here a zero row to
     * the right. */
    for (int from = 0; from < state_count(ref); from++) {
        for (int to = 0; to < state_count(ref); to++) {
            m->allowed[from][to] = m->allowed[from][to] && mask->allowed[from][to];
            for (int any = 0; m->allowed[from][to] && any < state_count(ref); any++)
                left.allowed[any][from] = right.allowed[to][any] = true;
        }
    }
    if (step > 0)
        restrict_step(ref, trellis, step - 1, &left);
    if (step + 1 < ref->k + ref->memory)
        restrict_step(ref, trellis, step + 1, &right);

    /* Step 4. The bits that terminate a trellis are its own. */
    const int bit = information_bit(ref, trellis, step);

    if (step < ref->k && bit != REFERENCE_X)
        restrict_step(ref, 1 - trellis, ref->across[trellis][step], &ref->t[bit][REFERENCE_X]);
}

void reference_init(struct reference *ref, int k, unsigned feedback, unsigned forward,
                    const int *pi)
{
    struct transitions from_zero = {0};
    struct transitions to_zero = {0};

    ref->k = k;
    ref->memory = feedback < 010 ? 2 : 3;
    ref->feedback = feedback;
    ref->forward = forward;
    require(k <= REFERENCE_MAX_K && feedback >> ref->memory == 1);
    build_t(ref);

    for (int i = 0; i < k; i++) {
        ref->across[0][i] = pi[i];
        ref->across[1][pi[i]] = i;
    }
    for (int step = 0; step < k + ref->memory; step++)
        ref->m[0][step] = ref->m[1][step] = ref->t[REFERENCE_X][REFERENCE_X];
    for (int any = 0; any < state_count(ref); any++)
        from_zero.allowed[0][any] = to_zero.allowed[any][0] = true;
    for (int trellis = 0; trellis < 2; trellis++) {
        restrict_step(ref, trellis, 0, &from_zero);
        restrict_step(ref, trellis, k + ref->memory - 1, &to_zero);
    }
}

void reference_encode(const struct reference *ref, const uint8_t *source,
                      struct reference_codeword *codeword)
{
    for (int trellis = 0; trellis < 2; trellis++) {
        int state = 0;

        for (int step = 0; step < ref->k + ref->memory; step++) {
            /* Termination shifts in zeros. */
            struct branch branch = branch_of(ref, state, 0);

            if (step < ref->k &&
                branch.information != source[trellis ? ref->across[1][step] : step])
                branch = branch_of(ref, state, 1);
            codeword->information[trellis][step] = branch.information;
            codeword->parity[trellis][step] = branch.parity;
            state = branch.to;
        }
    }
}

void reference_receive(struct reference *ref, int trellis, int step, int information, int parity)
{
    restrict_step(ref, trellis, step, &ref->t[information][parity]);
}

int reference_source_bit(const struct reference *ref, int index)
{
    return information_bit(ref, 0, index);
}

bool reference_done(const struct reference *ref)
{
    for (int index = 0; index < ref->k; index++)
        if (reference_source_bit(ref, index) == REFERENCE_X)
            return false;
    return true;
}
