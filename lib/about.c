/* The names of things. */
#include "lib/turbocast.h"

const char *tc_version(void)
{
    return TURBOCAST_VERSION;
}

const char *tc_strerror(int result)
{
    switch (result) {
    case TC_OK:
        return "success";
    case TC_MORE:
        return "more symbols are needed";
    case TC_EINVAL:
        return "an argument is out of range";
    case TC_ENOMEM:
        return "out of memory";
    case TC_ELIMIT:
        return "elimination would pass its ceiling on work";
    case TC_EFETCH:
        return "a repair symbol could not be fetched";
    default:
        return "unknown result";
    }
}

const char *tc_family_name(enum tc_family family)
{
    switch (family) {
    case TC_TURBO4:
        return "turbo4";
    case TC_CLASSIC_PR:
        return "classic-pr";
    case TC_CLASSIC_QC:
        return "classic-qc";
    default:
        return NULL;
    }
}
