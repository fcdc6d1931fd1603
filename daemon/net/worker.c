#include "daemon/net/worker.h"

#include <sys/eventfd.h>

void worker_order(struct worker *worker, enum worker_order order) {
    pthread_mutex_lock(&worker->lock);
    worker->orders |= order;
    pthread_mutex_unlock(&worker->lock);
    eventfd_write(worker->wake_fd, 1);
}

void worker_deliver(struct admin_task *task) {
    struct worker *worker = task->worker;
    pthread_mutex_lock(&worker->lock);
    admin_queue_add(&worker->finished, task);
    pthread_mutex_unlock(&worker->lock);
    eventfd_write(worker->wake_fd, 1);
}

void worker_pool_order(struct worker_pool *pool, enum worker_order order) {
    for (size_t i = 0; i < pool->count; i++)
        worker_order(&pool->workers[i], order);
}

void worker_pool_publish(struct worker_pool *pool, const struct snapshot *snapshot) {
    pool->next = *snapshot;
    pool->generation++;
    worker_pool_order(pool, ORDER_SNAPSHOT);
    for (size_t waiting = pool->count; waiting;)
        waiting -= sem_wait(&pool->acknowledged) == 0;
}

void worker_take_snapshot(struct worker *worker) {
    if (worker->generation == worker->pool->generation)
        return;
    worker->context.snapshot = worker->pool->next;
    worker->generation++;
    sem_post(&worker->pool->acknowledged);
}
