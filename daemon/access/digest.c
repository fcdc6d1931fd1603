#include "daemon/access/digest.h"

#include <openssl/evp.h>

bool sha256(struct slice bytes, uint8_t digest[DIGEST_BYTES]) {
    return EVP_Digest(bytes.data, bytes.length, digest, NULL, EVP_sha256(), NULL) == 1;
}
