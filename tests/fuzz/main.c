/* With libFuzzer, its entry point. Without, a program that replays the files in a directory. */
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "base/json.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static bool ready;
    if (!ready)
        init_json();
    ready = true;
    const char *fault = size ? fuzz(data[0], (struct slice){(const char *)data + 1, size - 1}) : NULL;
    if (fault) {
        fprintf(stderr, "wrong: %s\n", fault);
        abort();
    }
    return 0;
}

#ifdef REPLAY
int main(int argc, char **argv) {
    glob_t files;
    if (argc != 2 || chdir(argv[1]) != 0 || glob("*", 0, NULL, &files) != 0)
        return 1;
    for (size_t i = 0; i < files.gl_pathc; i++) {
        struct buf input = {0};
        struct error error;
        puts(files.gl_pathv[i]);
        if (!file_read(files.gl_pathv[i], MIB, &input, INTERNAL, &error))
            return 1;
        LLVMFuzzerTestOneInput((const uint8_t *)input.data, input.length);
        buf_free(&input);
    }
    globfree(&files);
    return 0;
}
#endif
