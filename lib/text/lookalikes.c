#include "lib/text/lookalikes.h"

#include <pthread.h>
#include <unicode/uchar.h>
#include <unicode/uspoof.h>

#include "lib/text/unicode.h"

enum { MAX_LOOKALIKES = 4096, LETTERS_END = 0x1F000 };

/* The ASCII letter with this skeleton, or 0. Skeletons have l for both I and l, and rn for m. */
static char letter_for(UChar32 c, const UChar *skeleton, int32_t length) {
    if (length == 2 && skeleton[0] == 'r' && skeleton[1] == 'n')
        return 'm';
    if (length != 1 || skeleton[0] >= 0x80 || !u_isalpha(skeleton[0]))
        return 0;
    return (char)(skeleton[0] == 'l' && u_isupper(c) ? 'I' : skeleton[0]);
}

static size_t ask_icu(struct lookalike *found) {
    UErrorCode error = U_ZERO_ERROR;
    USpoofChecker *checker = uspoof_open(&error);
    size_t count = 0;
    for (UChar32 c = 0x80; c < LETTERS_END && count < MAX_LOOKALIKES && U_SUCCESS(error); c++) {
        if (unicode_is_inert(c) || !u_isalpha(c))
            continue;
        UChar text[2], skeleton[64];
        int32_t length = 0;
        U16_APPEND_UNSAFE(text, length, c);
        length = uspoof_getSkeleton(checker, 0, text, length, skeleton, COUNT_OF(skeleton), &error);
        found[count] = (struct lookalike){c, letter_for(c, skeleton, length)};
        count += found[count].letter != 0;
    }
    uspoof_close(checker);
    return U_SUCCESS(error) ? count : 0;
}

const struct lookalike *all_lookalikes(size_t *count) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static struct lookalike all[MAX_LOOKALIKES];
    static size_t known;
    pthread_mutex_lock(&lock);
    *count = known = known ? known : ask_icu(all);
    pthread_mutex_unlock(&lock);
    return *count ? all : NULL;
}
