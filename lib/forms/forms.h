/* The encoded forms of a pattern. docs/matching.md says what each is. */
#ifndef LIB_FORMS_FORMS_H
#define LIB_FORMS_FORMS_H

#include "lib/acmatch.h"
#include "lib/util/pool.h"

enum { ALL_FORMS = (2 << ACM_FORM_LINES) - 2 };

/* Ways to write one pattern, all different, in the order of their forms. The first is the pattern itself. */
struct spellings {
    struct pool strings;
    uint8_t *forms; /* the acm_form of each */
    size_t form_capacity;
    struct buf scratch;
};

/* Replaces what `spellings` held. `forms` has a bit for each acm_form. */
acm_status spell(struct spellings *spellings, struct slice pattern, unsigned forms);
void spellings_free(struct spellings *spellings);

/* Any character of the data may stand beside these, so edges say nothing about them. */
static inline bool form_has_edges(acm_form form) {
    return form != ACM_FORM_BASE64 && form != ACM_FORM_HEX && form != ACM_FORM_UTF16;
}

#endif
