/* The library fills a table for each combination of case and steps, which takes milliseconds, and keeps it while some
 * set uses it. So a worker keeps an empty set for each of the last few combinations that requests asked for. It can
 * then build a small set with one of those within a turn. */
#ifndef DAEMON_API_WARM_TABLES_H
#define DAEMON_API_WARM_TABLES_H

#include "lib/acmatch.h"
#include "options/field.h"

enum { WARM_TABLES = 8 };

/* A zeroed one is empty. */
struct warm_tables {
    struct warm_table {
        acm_case casing;
        unsigned steps;
        acm_set *keeper;
    } all[WARM_TABLES];
    size_t oldest;
};

/* Whether a set with these options needs no table, or one that is kept. */
bool warm_tables_cover(const struct warm_tables *tables, const struct fields *options);
/* Call while a set with these options exists. It does nothing if memory runs out. */
void warm_tables_keep(struct warm_tables *tables, const struct fields *options);
void warm_tables_free(struct warm_tables *tables);

#endif
