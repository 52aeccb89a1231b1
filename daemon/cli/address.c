#include "daemon/cli/address.h"

#include "daemon/cli/quantity.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

/* The strings point into `buffer`, and are NULL where the address has no such part. */
struct parts {
    char buffer[sizeof((struct address *)NULL)->text];
    char *host;
    char *zone;
    char *port;
};

/* Ends `text` at the first `mark`, and returns what followed. */
static char *cut(char *text, char mark)
{
    char *at = strchr(text, mark);

    if (at)
        *at++ = '\0';
    return at;
}

static const char *split(struct parts *parts, const struct address *address, bool with_port)
{
    *parts = (struct parts){.host = parts->buffer};
    memcpy(parts->buffer, address->text, sizeof parts->buffer);

    if (strstr(parts->host, "://"))
        return "is a URL, not an address";
    if (*parts->host == '[') {
        char *rest = cut(++parts->host, ']');
        if (!rest || (*rest && *rest != ':') || !strchr(parts->host, ':'))
            return "is not an address";
        parts->port = cut(rest, ':');
    } else if (strchr(parts->host, ':') == strrchr(parts->host, ':')) {
        parts->port = cut(parts->host, ':');
    } else if (with_port) {
        return "needs brackets around an IPv6 address, as in [ff05::77]:7700";
    }
    if (strchr(parts->host, ':'))
        parts->zone = cut(parts->host, '%');

    if (with_port != (parts->port != NULL))
        return with_port ? "has no port" : "must not have a port";
    return NULL;
}

static bool is_number(const char *text)
{
    return text[strspn(text, DIGITS)] == '\0';
}

/* The resolver would take 239.1, 010.0.0.1 and 0x7f.1 for addresses, seldom the ones meant. */
static bool is_host_name(const char *host)
{
    struct in_addr loose;

    return host[strspn(host, LETTERS DIGITS "-_.")] == '\0' && strpbrk(host, LETTERS) &&
           !inet_aton(host, &loose);
}

static const char *read_zone(const char *zone, uint32_t *index)
{
    if (*zone == '\0' || strlen(zone) >= IF_NAMESIZE)
        return "has no interface name after the %";
    /* An interface that is missing now leaves 0: it is looked up by name when it appears. */
    *index = is_number(zone) ? (uint32_t)strtoul(zone, NULL, 10) : if_nametoindex(zone);
    return NULL;
}

const char *address_read(struct address *address, const char *text, bool with_port)
{
    struct parts parts;
    uint64_t port = 0;

    memset(address, 0, sizeof *address);
    if (strlen(text) >= sizeof address->text)
        return "is too long for an address";
    memcpy(address->text, text, strlen(text));

    const char *why = split(&parts, address, with_port);
    if (why)
        return why;
    if (with_port && (quantity_read_integer(parts.port, &port) || port < 1 || port > UINT16_MAX))
        return "needs a port from 1 to 65535";
    if (*parts.host == '\0')
        return "has no host; 0.0.0.0 and [::] stand for every local address";

    struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = htons((uint16_t)port)};
    struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_port = v4.sin_port};
    if (inet_pton(AF_INET, parts.host, &v4.sin_addr) == 1) {
        memcpy(&address->socket, &v4, sizeof v4);
    } else if (inet_pton(AF_INET6, parts.host, &v6.sin6_addr) == 1) {
        why = parts.zone ? read_zone(parts.zone, &v6.sin6_scope_id) : NULL;
        if (IN6_IS_ADDR_V4MAPPED(&v6.sin6_addr))
            why = "is an IPv4 address in IPv6 form";
        memcpy(&address->socket, &v6, sizeof v6);
    } else if (!with_port || !is_host_name(parts.host)) {
        why = with_port ? "has neither an IP address nor a host name" : "is not an IP address";
    }
    return why;
}

const char *address_resolve(struct address *address, bool *may_pass)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_DGRAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found;
    struct parts parts;

    if (address->socket.ss_family != AF_UNSPEC || split(&parts, address, true))
        return NULL;
    const int result = getaddrinfo(parts.host, parts.port, &hints, &found);
    *may_pass = result == EAI_AGAIN;
    if (*may_pass)
        return "has a host name that no name server answers for just now";
    if (result != 0)
        return "has a host name that cannot be looked up";

    /* No answer will tell the sender that it chose wrongly, so both ends choose alike: IPv4. */
    const struct addrinfo *best = found;
    for (const struct addrinfo *next = best->ai_next; next; next = next->ai_next) {
        if (best->ai_family != AF_INET && next->ai_family == AF_INET)
            best = next;
    }
    memcpy(&address->socket, best->ai_addr, best->ai_addrlen);
    freeaddrinfo(found);
    return NULL;
}

bool address_zone(const struct address *address, char zone[IF_NAMESIZE])
{
    struct parts parts;

    if (split(&parts, address, true) || !parts.zone || is_number(parts.zone))
        return false;
    snprintf(zone, IF_NAMESIZE, "%s", parts.zone);
    return true;
}
