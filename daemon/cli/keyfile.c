#include "daemon/cli/keyfile.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/cli/typed.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Room for a key in UTF-32, under pages of comments. */
#define FILE_MAX_BYTES 65536

static const char *credentials_for(const char *name)
{
    const char *folder = getenv("CREDENTIALS_DIRECTORY");
    return folder && *folder && !strchr(name, '/') ? folder : NULL;
}

static int open_key(const char *name)
{
    /* LoadCredential=keys:FOLDER puts "keys_" before the name of each file in the folder. */
    static const char *const prefixes[] = {"", "keys_"};
    const char *folder = credentials_for(name);

    for (size_t i = 0; folder && i < sizeof prefixes / sizeof *prefixes; i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%s%s", folder, prefixes[i], name);
        const int fd = open(path, O_RDONLY | O_CLOEXEC);
        if (fd >= 0 || errno != ENOENT)
            return fd;
    }
    return open(name, O_RDONLY | O_CLOEXEC);
}

static bool refuse_unreadable(const struct setting *setting, int error)
{
    if (error == ENOENT && credentials_for(setting->value))
        return setting_refuse(setting, "is not among the service's credentials; put it in the "
                                       "service's keys folder, and restart the service");
    if (error == EISDIR)
        return setting_refuse(setting, "is a folder; name the key file in it");
    return setting_refuse(setting, "cannot be read: %s", strerror(error));
}

static bool judge(enum key_result result, const struct key *key, const struct setting *setting,
                  bool for_sender)
{
    switch (result) {
    case KEY_FOREIGN:
        return setting_refuse(setting, "is not a key file; turbocast keygen DIR makes a pair");
    case KEY_NEWER:
        return setting_refuse(setting, "is in a newer key format; upgrade turbocast");
    case KEY_DAMAGED:
        return setting_refuse(setting, "is damaged: it does not match its checksum; copy it again");
    case KEY_OK:
        break;
    }
    if (for_sender && !key->can_sign)
        return setting_refuse(setting, "is a receiver key, which cannot sign; send needs "
                                       "sender.key of the same pair");
    if (!for_sender && key->can_sign)
        return setting_refuse(setting, "is a sender key, which should stay on the sending machine; "
                                       "recv needs receiver.key of the same pair");
    return true;
}

/* The group may read: that is how systemd's credentials look, and how services share a key. */
static void warn_if_public(int fd, const char *name)
{
    struct stat status;

    if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && status.st_mode & (S_IROTH | S_IWOTH))
        log_warn("the key file %s is open to every user; run chmod o= on it", name);
}

bool keyfile_read(struct key *key, const struct setting *setting, bool for_sender)
{
    uint8_t text[FILE_MAX_BYTES];
    int fd = open_key(setting->value);
    bool ok;

    key_wipe(key);
    if (fd < 0)
        return refuse_unreadable(setting, errno);

    const ssize_t bytes = typed_read(fd, text, sizeof text);
    if (bytes >= 0)
        ok = judge(key_parse(key, text, (size_t)bytes), key, setting, for_sender);
    else if (bytes == -EFBIG)
        ok = judge(KEY_FOREIGN, key, setting, for_sender);
    else
        ok = refuse_unreadable(setting, (int)-bytes);
    sodium_memzero(text, sizeof text);

    if (ok)
        warn_if_public(fd, setting->value);
    else
        key_wipe(key);
    io_close(&fd);
    return ok;
}
