#include "daemon/base/text.h"
#include "tests/unit/suite.h"

static const struct {
    const char *in, *escaped, *utf8;
} cases[] = {
    {"a \"b\" $(c) \\", "a \"b\" $(c) \\", "a \"b\" $(c) \\"},
    {"caf\xc3\xa9 \xf0\x9f\x93\xa1", "caf\xc3\xa9 \xf0\x9f\x93\xa1",
     "caf\xc3\xa9 \xf0\x9f\x93\xa1"},
    {"\n\r\t\033[\x7f", "\\n\\r\\t\\x1b[\\x7f", "\n\r\t\033[\x7f"},
    {"\xc2\x9b", "\\xc2\\x9b", "\xc2\x9b"},                 /* a C1 control */
    {"\xe2\x80\xae", "\\xe2\\x80\\xae", "\xe2\x80\xae"},    /* right-to-left override */
    {"\xe2\x81\xa6", "\\xe2\\x81\\xa6", "\xe2\x81\xa6"},    /* an isolate */
    {"\xff\x80", "\\xff\\x80", "\\xff\\x80"},               /* never UTF-8 */
    {"\xc0\xaf", "\\xc0\\xaf", "\\xc0\\xaf"},               /* too long a form */
    {"\xed\xa0\x80", "\\xed\\xa0\\x80", "\\xed\\xa0\\x80"}, /* a surrogate */
    {"\xf4\x90\x80\x80", "\\xf4\\x90\\x80\\x80", "\\xf4\\x90\\x80\\x80"}, /* past the last */
    {"x\xe2\x82", "x\\xe2\\x82", "x\\xe2\\x82"},                          /* cut short */
};

START_TEST(only_what_is_unsafe_is_escaped)
{
    char out[64];

    text_escape(out, sizeof out, cases[_i].in);
    ck_assert_str_eq(out, cases[_i].escaped);
    text_to_utf8(out, sizeof out, cases[_i].in);
    ck_assert_str_eq(out, cases[_i].utf8);
}
END_TEST

START_TEST(no_character_is_cut_in_two)
{
    char out[4];

    ck_assert_uint_eq(text_escape(out, sizeof out, "ab\xc3\xa9"), 2);
    ck_assert_uint_eq(text_escape(out, sizeof out, "a\xc3\xa9"), 3);
    ck_assert_uint_eq(text_escape(out, sizeof out, "\xff"), 0);
    ck_assert_str_eq(out, "");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, only_what_is_unsafe_is_escaped, 0, sizeof cases / sizeof cases[0]);
    tcase_add_test(tests, no_character_is_cut_in_two);
}
