#include "config/block_lists.h"

#include "config/host_names.h"

/* ---- Hosts files ---- */

/* Takes a word and the blanks after it from a line that does not start with a blank. */
static struct slice take_word(struct slice *line) {
    const char *space = memchr(line->data, ' ', line->length);
    struct slice word = {line->data, space ? (size_t)(space - line->data) : line->length};
    const char *tab = memchr(word.data, '\t', word.length);
    word.length = tab ? (size_t)(tab - word.data) : word.length;
    *line = slice_from(*line, word.length);
    while (line->length && (line->data[0] == ' ' || line->data[0] == '\t'))
        *line = slice_from(*line, 1);
    return word;
}

/* The names that a machine has for itself, with which most hosts files begin. */
static bool is_own_name(struct slice name) {
    static const char *const names[] = {"localhost",     "localhost.localdomain",
                                        "localhost4",    "localhost4.localdomain4",
                                        "localhost6",    "localhost6.localdomain6",
                                        "local",         "broadcasthost",
                                        "ip6-localhost", "ip6-loopback",
                                        "ip6-localnet",  "ip6-mcastprefix",
                                        "ip6-allnodes",  "ip6-allrouters",
                                        "ip6-allhosts",  "0.0.0.0"};
    if (name.length < 5)
        return false;
    /* The third letter rules out nearly every other name. */
    int third = name.data[2] | 0x20;
    if (third != 'c' && third != '6' && third != 'o' && third != '0')
        return false;
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (names[i][0] == (name.data[0] | 0x20) && slice_is_caseless(name, names[i]))
            return true;
    return false;
}

static bool is_hosts_address(struct slice word) {
    /* An IPv6 address may have a zone: fe80::1%lo0. */
    return slice_is(word, "0.0.0.0") || slice_is(word, "127.0.0.1") || slice_is(word, "0") ||
           is_ip_address(slice_split(&word, '%'));
}

bool read_hosts_line(struct reading *reading, struct slice line) {
    struct slice comment = line, names = slice_split(&comment, '#');
    if (!names.length)
        return true;
    if (!is_hosts_address(take_word(&names)) || !names.length) {
        reading_skip(reading, line,
                     "is not an address followed by names (a list of bare names needs \"format\": \"lines\")");
        return true;
    }
    while (names.length) {
        struct slice name = take_word(&names);
        if (!is_own_name(name) && !reading_add(reading, name, &reading->file->options))
            return false;
    }
    return true;
}

/* ---- Adblock lists ---- */

bool read_adblock_line(struct reading *reading, struct slice line) {
    struct slice name = adblock_name(line);
    if (name.data)
        return reading_add(reading, name, &reading->file->options);
    if (line.data[0] != '!' && !slice_starts(line, "[Adblock") && !slice_starts(line, "# ") && !slice_is(line, "#"))
        reading_skip(reading, line, "is not a rule of the form ||name^");
    return true;
}
