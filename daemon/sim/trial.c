#include "daemon/sim/trial.h"

#include "daemon/sim/channel.h"
#include "daemon/sim/ldpc.h"

#include <stdlib.h>

struct trial {
    uint32_t k;
    uint32_t sent;
    struct channel channel;
    uint64_t rng;
    uint32_t *survivors;

    /* Either the baseline or the library's decoder. */
    struct ldpc *ldpc;
    struct tc_code *code;
    struct tc_decoder *decoder;
    bool may_finish;
    bool finish_due; /* until the decoder keeps a system of its own */
};

static int open_ldpc(struct trial *trial, const struct sim_plan *experiment)
{
    const struct degrees *degrees = experiment->kind == SIM_LDPC_REGULAR
                                        ? &degrees_regular
                                        : degrees_irregular(experiment->k, experiment->repair);

    trial->ldpc = ldpc_new(experiment->k, experiment->repair, degrees, &trial->rng);
    return trial->ldpc ? TC_OK : TC_ENOMEM;
}

static int open_turbo(struct trial *trial, const struct sim_plan *experiment)
{
    const int result = experiment->rsc_feedback
                           ? tc_code_new_rsc(&trial->code, experiment->family, experiment->k,
                                             experiment->rsc_feedback, experiment->rsc_forward)
                           : tc_code_new(&trial->code, experiment->family, experiment->k);

    trial->may_finish = experiment->family == TC_TURBO4;
    return result == TC_OK ? tc_decoder_new(&trial->decoder, trial->code, NULL, 0) : result;
}

int trial_new(struct trial **trial, const struct sim_plan *experiment)
{
    struct trial *made = calloc(1, sizeof *made);
    int result = TC_ENOMEM;

    *trial = NULL;
    if (!made)
        return TC_ENOMEM;
    made->k = experiment->k;
    made->sent = experiment->k + experiment->repair;
    made->channel = channel_make(experiment->loss, experiment->burst);
    made->rng = experiment->seed;
    made->survivors = calloc(made->sent, sizeof *made->survivors);
    if (made->survivors)
        result = experiment->kind == SIM_TURBO ? open_turbo(made, experiment)
                                               : open_ldpc(made, experiment);

    if (result == TC_OK)
        *trial = made;
    else
        trial_free(made);
    return result;
}

void trial_free(struct trial *trial)
{
    if (!trial)
        return;
    tc_decoder_free(trial->decoder);
    tc_code_free(trial->code);
    ldpc_free(trial->ldpc);
    free(trial->survivors);
    free(trial);
}

/* Gives the decoder its `arrived`th symbol. */
static int feed(struct trial *trial, uint32_t index, uint32_t arrived)
{
    if (trial->ldpc)
        return ldpc_add(trial->ldpc, index) ? TC_OK : TC_MORE;

    int result = tc_decoder_add(trial->decoder, index, NULL);

    if (result == TC_MORE && trial->finish_due && arrived >= trial->k) {
        result = tc_decoder_finish(trial->decoder);
        trial->finish_due = result == TC_ELIMIT;
    }
    return result == TC_ELIMIT ? TC_MORE : result;
}

int trial_run(struct trial *trial, uint32_t *needed)
{
    const uint32_t count =
        channel_send(&trial->channel, &trial->rng, trial->sent, trial->survivors);
    int result = TC_MORE;
    uint32_t arrived = 0;

    if (trial->ldpc)
        ldpc_reset(trial->ldpc);
    else
        tc_decoder_reset(trial->decoder);
    trial->finish_due = trial->may_finish;

    while (result == TC_MORE && arrived < count) {
        const uint32_t index = rng_draw(&trial->rng, trial->survivors, arrived, count);

        result = feed(trial, index, ++arrived);
    }
    *needed = result == TC_OK ? arrived : 0;
    return result == TC_MORE ? TC_OK : result;
}
