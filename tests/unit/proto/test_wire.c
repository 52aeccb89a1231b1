#include "proto/label.h"
#include "proto/rng.h"
#include "proto/trailer.h"
#include "proto/wire.h"
#include "tests/unit/suite.h"

#define SYMBOL_BYTES 128

static struct key keys[2];
static uint8_t scratch[WIRE_MAX_BYTES];
static uint8_t symbol[SYMBOL_BYTES];
static uint8_t data[SYMBOL_BYTES + 64];
static struct wire_datagram datagram;

static struct wire_header sample_header(bool keyed)
{
    struct wire_header header = {
        .object = {.id = 0x0807060504030201,
                   .bytes = 0x030000,
                   .k = 0x0100,
                   .symbol_bytes = SYMBOL_BYTES,
                   .key_id = keyed ? keys[1].id : 0,
                   .family = TC_CLASSIC_PR,
                   .keyed = keyed},
        .symbol = 0x0102,
    };

    header.block = object_block(&header.object, 5);
    return header;
}

static size_t seal(const struct wire_header *header)
{
    struct wire_sealer sealer;

    wire_sealer_init(&sealer, header->object.keyed ? &keys[1] : NULL,
                     (const uint8_t *)"abcdefghijkl");
    return wire_seal(&sealer, header, symbol, data);
}

static enum wire_verdict open_with(size_t key_count, size_t bytes)
{
    return wire_open(keys, key_count, data, bytes, scratch, &datagram);
}

static void set_up(void)
{
    key_from_seed(&keys[0], (const uint8_t[64]){1, [32] = 1});
    key_from_seed(&keys[1], (const uint8_t[64]){2, [32] = 2});
    memset(symbol, 'x', sizeof symbol);
}

START_TEST(the_header_is_as_documented)
{
    const struct wire_header header = sample_header(false);
    const uint8_t expected[] = {0xc7, 0x9a, 0x11, 'a', 'b', 'c', 'd', 1, 2, 3, 4, 5, 6, 7,  8,
                                0,    0,    3,    0,   0,   0,   0,   1, 5, 0, 0, 2, 1, 'x'};

    ck_assert_uint_eq(seal(&header), SYMBOL_BYTES + 32);
    ck_assert_mem_eq(data, expected, sizeof expected);
}
END_TEST

START_TEST(what_is_sealed_opens_and_no_change_to_it_does)
{
    const size_t key_count = _i ? 2 : 0;
    const struct wire_header header = sample_header(_i);
    const size_t bytes = seal(&header);

    ck_assert_int_eq(open_with(key_count, bytes), WIRE_OK);
    ck_assert(object_equal(&datagram.header.object, &header.object));
    ck_assert_mem_eq(&datagram.header.block, &header.block, sizeof header.block);
    ck_assert_uint_eq(datagram.header.symbol, header.symbol);
    ck_assert_mem_eq(datagram.symbol, symbol, sizeof symbol);
    ck_assert((memmem(data, bytes, symbol, 8) == NULL) == header.object.keyed);

    for (size_t bit = 0; bit < 8 * bytes; bit++) {
        data[bit / 8] ^= 1 << bit % 8;
        require(open_with(key_count, bytes) != WIRE_OK);
        data[bit / 8] ^= 1 << bit % 8;
    }
    for (size_t length = 0; length < bytes; length++)
        require(open_with(key_count, length) != WIRE_OK);
}
END_TEST

START_TEST(each_mismatch_has_its_own_verdict)
{
    struct wire_header header = sample_header(true);
    size_t bytes = seal(&header);

    ck_assert_int_eq(open_with(0, bytes), WIRE_KEY_MISSING);
    ck_assert_int_eq(open_with(1, bytes), WIRE_WRONG_KEY);
    ck_assert_uint_eq(datagram.header.object.key_id, keys[1].id);
    header = sample_header(false);
    bytes = seal(&header);
    ck_assert_int_eq(open_with(1, bytes), WIRE_UNKEYED);
    data[2] = 0x20;
    ck_assert_int_eq(open_with(0, bytes), WIRE_NEWER_VERSION);
    data[0] = 'G';
    ck_assert_int_eq(open_with(0, bytes), WIRE_FOREIGN);
}
END_TEST

START_TEST(impossible_geometry_is_malformed)
{
    struct wire_header headers[8];

    for (size_t i = 0; i < 8; i++)
        headers[i] = sample_header(false);
    headers[0].object.k = 0;
    headers[1].object.k = BLOCK_MAX_SYMBOLS + 1;
    headers[2].object.bytes = 0;
    headers[3].object.bytes = OBJECT_MAX_BYTES;
    headers[4].block.number = object_block_count(&headers[4].object);
    headers[5].symbol = 256 + tc_repair_limit(TC_CLASSIC_PR, 256);
    headers[6].block.symbol_bytes = SYMBOL_MIN_BYTES - 1;
    headers[7].object.stream = true;
    headers[7].horizon = 6;
    for (size_t i = 0; i < 8; i++)
        ck_assert_msg(open_with(0, seal(&headers[i])) == WIRE_MALFORMED, "header %zu", i);
}
END_TEST

START_TEST(the_nonce_carries_when_the_sequence_wraps)
{
    const struct wire_header header = sample_header(true);
    struct wire_sealer sealer = {.key = &keys[1], .salt = 6, .sequence = UINT32_MAX};

    wire_seal(&sealer, &header, symbol, data);
    wire_seal(&sealer, &header, symbol, data);
    ck_assert_mem_eq(data + 7, "\0\0\0\0\7\0\0\0\0\0\0\0", WIRE_NONCE_BYTES);
}
END_TEST

START_TEST(blocks_are_near_equal_and_tile_the_object)
{
    uint64_t rng = 1;

    for (int trial = 0; trial < 3000; trial++) {
        const uint32_t max_symbol_bytes = 480 + rng_below(&rng, trial % 2 ? 1000 : 65000);
        struct object object = {.bytes = 1 + (rng_next(&rng) >> (32 + rng_below(&rng, 32))),
                                .keyed = trial % 3 == 0};
        uint64_t offset = 0;

        require(object_cut(&object, max_symbol_bytes) && object.symbol_bytes <= max_symbol_bytes);
        for (uint32_t i = 0; i < object_block_count(&object); i++) {
            const struct block block = object_block(&object, i);
            require(block.offset == offset && block.payload_bytes > 0);
            require(block.payload_bytes + trailer_bytes(object.keyed) <= block_bytes(&block));
            require(block.k + object_block_count(&object) + object.k / 30 >= object.k);
            offset += block.payload_bytes;
        }
        require(offset == object.bytes);
    }
}
END_TEST

START_TEST(a_proof_holds_for_one_place_in_one_object)
{
    struct object object = sample_header(_i).object;
    const struct key *key = _i ? &keys[1] : NULL;
    struct block block = object_block(&object, 5);
    const struct trailer sealed = {block.offset, block.payload_bytes, 9, TRAILER_ONE_FILE};
    static uint8_t bytes[256 * SYMBOL_BYTES];
    struct trailer read;

    trailer_seal(&object, &block, &sealed, key, bytes);
    ck_assert(trailer_verify(&object, &block, key, bytes, &read));
    ck_assert_uint_eq(read.content_bytes, 9);
    ck_assert(!_i || !trailer_verify(&object, &block, &keys[0], bytes, &read));
    block.number++;
    ck_assert(!trailer_verify(&object, &block, key, bytes, &read));
    block.number--;
    object.id++;
    ck_assert(!trailer_verify(&object, &block, key, bytes, &read));
    object.id--;
    bytes[1000] ^= 1;
    ck_assert(!trailer_verify(&object, &block, key, bytes, &read));

    trailer_seal(&object, &block, &(struct trailer){0, block.payload_bytes, 0, 0}, key, bytes);
    ck_assert(!trailer_verify(&object, &block, key, bytes, &read));
}
END_TEST

START_TEST(a_label_is_cut_to_its_symbol)
{
    const struct label label = label_make("photos/a long name.jpg", 7, 3);
    struct label read;
    char text[64];

    label_pack(&label, symbol, 27);
    ck_assert(label_unpack(&read, symbol, 27));
    ck_assert_uint_eq(read.name_hash, label.name_hash);
    label_describe(&read, text, sizeof text);
    ck_assert_str_eq(text, "photos and 2 more");
    ck_assert(!label_unpack(&read, symbol, 26));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, NULL);
    tcase_add_test(tests, the_header_is_as_documented);
    tcase_add_loop_test(tests, what_is_sealed_opens_and_no_change_to_it_does, 0, 2);
    tcase_add_test(tests, each_mismatch_has_its_own_verdict);
    tcase_add_test(tests, impossible_geometry_is_malformed);
    tcase_add_test(tests, the_nonce_carries_when_the_sequence_wraps);
    tcase_add_test(tests, blocks_are_near_equal_and_tile_the_object);
    tcase_add_loop_test(tests, a_proof_holds_for_one_place_in_one_object, 0, 2);
    tcase_add_test(tests, a_label_is_cut_to_its_symbol);
}
