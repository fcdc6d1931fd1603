#include "proto/op.h"

#include <stddef.h>

const char *const op_names[OP_OTHER + 1] = {"match", "count",  "replace", "ping", "auth",   "sets",   "patterns",
                                            "stats", "reload", "put",     "add",  "remove", "delete", NULL};
