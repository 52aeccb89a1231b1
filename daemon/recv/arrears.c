#include "daemon/recv/arrears.h"

#include "daemon/recv/history.h"

static void strike_delivered(struct arrears *arrears, struct ledger *history)
{
    size_t kept = 0;

    for (size_t i = 0; i < arrears->count; i++) {
        if (!history_has_object(history, &arrears->objects[i]))
            arrears->objects[kept++] = arrears->objects[i];
    }
    arrears->count = kept;
}

void arrears_add(struct arrears *arrears, struct ledger *history, const struct object *object)
{
    if (arrears->overflowed)
        return;
    for (size_t i = 0; i < arrears->count; i++) {
        if (object_equal(&arrears->objects[i], object))
            return;
    }
    if (arrears->count == ARREARS_OBJECTS) {
        strike_delivered(arrears, history);
        /* With less room won than this, the ledger would be read through again too soon. */
        arrears->overflowed = arrears->count > ARREARS_OBJECTS / 2;
    }
    if (!arrears->overflowed)
        arrears->objects[arrears->count++] = *object;
}

bool arrears_remain(struct arrears *arrears, struct ledger *history)
{
    strike_delivered(arrears, history);
    return arrears->count > 0 || arrears->overflowed;
}
