/* Makes one chosen allocation, or one write to the store, fail. The connectioner's --wrap sends those calls here. */
#ifndef TESTS_FAULTS_H
#define TESTS_FAULTS_H

#include <stdatomic.h>

/* Each counts calls down. The call that takes it from 1 to 0 fails; at 0 nothing does. */
struct faults {
    atomic_llong allocations, disk_calls;
};

/* In the file that MATCHD_FAULTS names, if it is set, so that a test can reach into a running daemon. */
extern struct faults *faults;

#endif
