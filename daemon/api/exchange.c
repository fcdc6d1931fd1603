#include "daemon/api/exchange.h"

void exchange_release(struct exchange *x, struct worker_context *context) {
    buf_free(&x->answer);
    buf_free(&x->content);
    buf_free(&x->target);
    if (x->route == ROUTE_SET)
        conditions_free(&x->conditions);
    if (x->route == ROUTE_UPLOAD)
        spool_clear(&x->spool, context);
}

size_t exchange_memory(const struct exchange *x) {
    return x->target.capacity + x->content.capacity + x->answer.capacity + x->conditions.if_match.capacity +
           x->conditions.if_none_match.capacity;
}
