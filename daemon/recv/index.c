#include "daemon/recv/index.h"

#include "daemon/base/io.h"
#include "proto/checksum.h"

#define LABEL_BYTES (LABEL_MAX_BYTES + CHECKSUM_BYTES)
#define RECORD_BYTES (4 + TRAILER_PACKED_BYTES + 2 * CHECKSUM_BYTES)

static const uint8_t erased[RECORD_BYTES];

static uint64_t offset_of(uint64_t slot)
{
    return LABEL_BYTES + slot * RECORD_BYTES;
}

int index_write_label(int fd, const struct label *label)
{
    uint8_t packed[LABEL_BYTES];

    label_pack(label, packed, LABEL_MAX_BYTES);
    checksum_stamp(packed, sizeof packed);
    return io_write_at(fd, packed, sizeof packed, 0);
}

void index_read_label(int fd, struct label *label)
{
    uint8_t packed[LABEL_BYTES];

    if (io_read_at(fd, packed, sizeof packed, 0) == 0 && checksum_holds(packed, sizeof packed))
        label_unpack(label, packed, LABEL_MAX_BYTES);
}

int index_write(int fd, uint64_t slot, const struct index_record *record)
{
    uint8_t packed[RECORD_BYTES];
    struct writer out = writer_of(packed, sizeof packed);

    put_uint(&out, record->number, 4);
    trailer_pack(&record->trailer, &out);
    put_uint(&out, record->payload_checksum, CHECKSUM_BYTES);
    checksum_stamp(packed, sizeof packed);
    return io_write_at(fd, packed, sizeof packed, offset_of(slot));
}

int index_erase(int fd, uint64_t slot)
{
    return io_write_at(fd, erased, sizeof erased, offset_of(slot));
}

enum index_result index_read(int fd, uint64_t slot, struct index_record *record)
{
    uint8_t packed[RECORD_BYTES] = {0};
    struct reader in = reader_of(packed, sizeof packed);

    if (io_read_at(fd, packed, sizeof packed, offset_of(slot)) != 0)
        return INDEX_END;
    if (memcmp(packed, erased, sizeof packed) == 0)
        return INDEX_ERASED;
    record->number = get_u32(&in, 4);
    trailer_unpack(&record->trailer, &in);
    record->payload_checksum = get_uint(&in, CHECKSUM_BYTES);
    return checksum_holds(packed, sizeof packed) && record->trailer.payload_bytes <= BLOCK_MAX_BYTES
               ? INDEX_FOUND
               : INDEX_DAMAGED;
}
