/* Addresses as users write them. Each function that can fail returns NULL, or why the text is
 * refused: a phrase to follow the quoted value. */
#ifndef DAEMON_CLI_ADDRESS_H
#define DAEMON_CLI_ADDRESS_H

#include "daemon/cli/options.h"

#include <net/if.h>

/* Reads HOST:PORT or [V6]:PORT, or without a port an IP address alone. A host name is not looked
 * up, and leaves the family AF_UNSPEC. */
const char *address_read(struct address *address, const char *text, bool with_port);

/* Looks up the host name, if address_read() left one. Sets *may_pass if no name server answered. */
const char *address_resolve(struct address *address, bool *may_pass);

/* The interface named in [fe80::1%eth1]:7700. False if the address names none. */
bool address_zone(const struct address *address, char zone[IF_NAMESIZE]);

#endif
