/* Written by scripts/ldpc-degrees. */
#include "daemon/sim/degrees.h"

const struct degrees degrees_optimised[] = {
    /* Threshold 0.0425: an inefficiency of 1.0054. */
    {5, {{3, 878}, {12, 122}}},
    /* Threshold 0.0819: an inefficiency of 1.0099. */
    {10, {{3, 867}, {12, 133}}},
    /* Threshold 0.1842: an inefficiency of 1.0197. */
    {25, {{3, 856}, {12, 144}}},
    /* Threshold 0.3141: an inefficiency of 1.0288. */
    {50, {{3, 833}, {12, 167}}},
    /* Threshold 0.4805: an inefficiency of 1.0391. */
    {100, {{3, 788}, {11, 8}, {12, 204}}},
    /* Threshold 0.6470: an inefficiency of 1.0591. */
    {200, {{3, 733}, {12, 267}}},
    {0, {{0, 0}}},
};
