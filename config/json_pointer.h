/* Finds a list in a JSON text by a JSON Pointer (RFC 6901). It builds no tree, so a long text takes no memory. */
#ifndef CONFIG_JSON_POINTER_H
#define CONFIG_JSON_POINTER_H

#include "base/error.h"

/* Narrows `*text` to the list. If there is none at `pointer`, which may be NULL, the error names those that there
 * are. If the text is not JSON, the error is BAD_JSON and `*text` starts at the fault. */
bool find_json_list(struct slice *text, const char *pointer, struct error *error);

/* Moves past JSON's white space. */
void skip_json_space(struct slice *text);
/* Moves past `expected` and the white space around it, if it comes next. */
bool take_json_mark(struct slice *text, char expected);

#endif
