#include "daemon/watch/watch_names.h"

#include <fnmatch.h>
#include <string.h>

#define LOWER "abcdefghijklmnopqrstuvwxyz"
#define UPPER "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DIGITS "0123456789"
#define RSYNC_TAIL 6

/* Matched in any letter case. */
static const char *const SUFFIXES[] = {
    "~", ".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".swp", ".swo", ".swx",
};

static const char *const PATTERNS[] = {
    ".#*",                /* Emacs */
    "#*#",                /* Emacs */
    "~$*",                /* Microsoft Office */
    ".~lock.*#",          /* LibreOffice */
    ".goutputstream-*",   /* GNOME */
    ".in.*.",             /* ProFTPD */
    ".pureftpd-upload.*", /* Pure-FTPd */
    ".rsync-partial",     /* the usual name for rsync's --partial-dir */
    ".nfs????????*",      /* deleted, but still open */
    ".fuse_hidden*",      /* likewise */
};

/* Such as "sample", "Backup", "BACKUP", "local2" or "240131". */
static bool reads_as_word(const char *text)
{
    const size_t capitals = strspn(text, UPPER);

    if (capitals > 1)
        return text[capitals] == '\0';
    text += capitals;
    text += strspn(text, LOWER);
    return text[strspn(text, DIGITS)] == '\0';
}

/* rsync writes NAME as ".NAME." and six random letters or digits. ".env.sample" has that shape
 * too, so a word does not count. The few random tails that read as words are still held back
 * while rsync has them open. */
static bool is_rsync_temporary(const char *name, size_t length)
{
    if (name[0] != '.' || length < strlen(".N.") + RSYNC_TAIL)
        return false;
    const char *tail = name + length - RSYNC_TAIL;
    return tail[-1] == '.' && strspn(tail, LOWER UPPER DIGITS) == RSYNC_TAIL &&
           !reads_as_word(tail);
}

bool watch_name_is_temporary(const char *name)
{
    const size_t length = strlen(name);

    for (size_t i = 0; i < sizeof SUFFIXES / sizeof *SUFFIXES; i++) {
        const size_t suffix = strlen(SUFFIXES[i]);
        if (length >= suffix && strcasecmp(name + length - suffix, SUFFIXES[i]) == 0)
            return true;
    }
    for (size_t i = 0; i < sizeof PATTERNS / sizeof *PATTERNS; i++) {
        if (name[0] == PATTERNS[i][0] && fnmatch(PATTERNS[i], name, 0) == 0)
            return true;
    }
    return is_rsync_temporary(name, length);
}
