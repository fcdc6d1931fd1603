/* embed PATTERN... < TEXT: prints each match, with no daemon.
 * Build it with: cc embed.c $(pkg-config --cflags --libs acmatch) */
#include <acmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static acm_status check(acm_status status) {
    if (status < ACM_OK) {
        fprintf(stderr, "embed: %s\n", acm_status_text(status));
        exit(1);
    }
    return status;
}

int main(int argc, char **argv) {
    acm_list *list = acm_list_new(ACM_CASE_UNICODE);
    check(list ? ACM_OK : ACM_NO_MEMORY);
    for (int i = 1; i < argc; i++)
        check(acm_list_add(list, argv[i], strlen(argv[i])));
    acm_set *set;
    check(acm_compile(list, &set));

    acm_scan *scan = acm_scan_new(set);
    check(scan ? ACM_OK : ACM_NO_MEMORY);
    for (size_t length = 1; length;) {
        char chunk[65536];
        length = fread(chunk, 1, sizeof chunk, stdin);
        check(acm_scan_feed(scan, chunk, length, length == 0));
        for (acm_status status = ACM_MORE; status == ACM_MORE;) {
            acm_match matches[256];
            size_t count;
            status = check(acm_scan_matches(scan, matches, 256, &count));
            for (size_t i = 0; i < count; i++)
                printf("%" PRIu32 " %" PRIu64 " %" PRIu64 "\n", matches[i].index, matches[i].start, matches[i].end);
        }
    }
    acm_scan_free(scan);
    acm_set_free(set);
    return ferror(stdin) != 0;
}
