#include "daemon/api/warm_tables.h"

static struct warm_table table_for(const struct fields *options) {
    unsigned steps = (unsigned)fields_get(options, FIELD_NORMALIZE).number;
    return (struct warm_table){.casing = (acm_case)fields_get(options, FIELD_CASE).number,
                               .steps = steps || fields_have(options, FIELD_MAP) ? steps | ACM_STEP_CANONICAL : 0};
}

bool warm_tables_cover(const struct warm_tables *tables, const struct fields *options) {
    struct warm_table wanted = table_for(options);
    if (!wanted.steps && wanted.casing != ACM_CASE_UNICODE)
        return true;
    for (size_t i = 0; i < WARM_TABLES; i++)
        if (tables->all[i].casing == wanted.casing && tables->all[i].steps == wanted.steps)
            return true;
    return false;
}

void warm_tables_keep(struct warm_tables *tables, const struct fields *options) {
    if (warm_tables_cover(tables, options))
        return;
    struct warm_table table = table_for(options);
    acm_list *list = acm_list_new(table.casing);
    if (!list)
        return;
    acm_list_normalize(list, table.steps);
    if (acm_compile_for(list, 0, &table.keeper) != ACM_OK)
        return;
    acm_set_free(tables->all[tables->oldest].keeper);
    tables->all[tables->oldest] = table;
    tables->oldest = (tables->oldest + 1) % WARM_TABLES;
}

void warm_tables_free(struct warm_tables *tables) {
    for (size_t i = 0; i < WARM_TABLES; i++)
        acm_set_free(tables->all[i].keeper);
    *tables = (struct warm_tables){0};
}
