#include "config/packing.h"

#define UNPACK(format, tool) "the file is " format "; unpack it first, with " tool

/* In a magic number, # stands for a digit from 1 to 9. */
static const struct format {
    const char *magic;
    enum packing packing;
    const char *advice;
} formats[] = {
    {GZIP_MAGIC, PACKED_GZIP, UNPACK("gzipped", "zcat")},
    {"\x28\xB5\x2F\xFD", PACKED_OTHER, UNPACK("compressed with zstd", "zstdcat")},
    {"\x50\x2A\x4D\x18", PACKED_OTHER, UNPACK("compressed with zstd", "zstdcat")}, /* as pzstd writes it */
    {"\xFD\x37zXZ", PACKED_OTHER, UNPACK("compressed with xz", "xzcat")},
    {"BZh#1AY", PACKED_OTHER, UNPACK("compressed with bzip2", "bzcat")},
    {"BZh#\x17r", PACKED_OTHER, UNPACK("compressed with bzip2", "bzcat")}, /* an empty stream */
    {"\x04\x22\x4D\x18", NOT_PACKED, UNPACK("compressed with lz4", "lz4cat")},
    {"7z\xBC\xAF", NOT_PACKED, UNPACK("a 7-Zip archive", "7z")},
    {"PK\x03\x04", NOT_PACKED, "the file is a zip archive or a workbook; unzip it first, or save the sheet as CSV"},
};

/* Compares as many bytes as both have. */
static bool agrees(struct slice start, const char *magic) {
    for (size_t i = 0; i < start.length && magic[i]; i++)
        if (magic[i] == '#' ? start.data[i] < '1' || start.data[i] > '9' : start.data[i] != magic[i])
            return false;
    return true;
}

enum packing packing_of(struct slice start) {
    for (const struct format *format = formats; format < formats + COUNT_OF(formats); format++)
        if (format->packing != NOT_PACKED && agrees(start, format->magic))
            return start.length < strlen(format->magic) ? PACKING_UNDECIDED : format->packing;
    return NOT_PACKED;
}

const char *packing_advice(struct slice start) {
    for (const struct format *format = formats; format < formats + COUNT_OF(formats); format++)
        if (start.length >= strlen(format->magic) && agrees(start, format->magic))
            return format->advice;
    return NULL;
}
