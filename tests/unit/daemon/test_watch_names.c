#include "daemon/watch/watch_names.h"

#include "tests/unit/suite.h"

START_TEST(temporary_names_are_known)
{
    static const char *const names[] = {
        "a.part",        "a.PARTIAL",  "a.iso.tmp",
        "a.crdownload",  ".a.txt.swp", "a~",
        ".#a",           "#a#",        "~$a.docx",
        ".~lock.a.odt#", ".in.a.",     ".a.iso.Xk3fQ9",
        ".a.a1b2c3",     ".~tmp~",     ".rsync-partial",
        ".a.XK3FQZ",     "a.filepart", ".nfs0000a1b20001",
    };

    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        ck_assert_msg(watch_name_is_temporary(names[i]), "%s", names[i]);
}
END_TEST

START_TEST(look_alikes_are_sent)
{
    static const char *const names[] = {
        "a",           "part",        "tmp",         "a.part1.rar",  "a.tmpl",      "~a",
        "#a",          ".bashrc",     ".Xk3fQ9",     "a.iso.Xk3fQ9", ".env.sample", ".env.Backup",
        ".env.BACKUP", ".env.local2", ".log.240131", ".nfsrc",       ".a.b-C_d1",
    };

    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        ck_assert_msg(!watch_name_is_temporary(names[i]), "%s", names[i]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, temporary_names_are_known);
    tcase_add_test(tests, look_alikes_are_sent);
}
