/* Indicators are often published "defanged", so that nobody follows one by mistake: hxxps://bad[.]example. */
#ifndef CONFIG_REFANG_H
#define CONFIG_REFANG_H

#include "base/buf.h"

/* Appends the text as it was before it was defanged. */
void refang(struct buf *to, struct slice text);
/* Whether the text has a disguise in a place where prose would not. */
bool looks_defanged(struct slice text);

#endif
