# shellcheck shell=bash
# Sourced by the other scripts: what each needs, and a way to get it.

# shellcheck disable=SC2034
{
    build_packages=(gcc libc6-dev meson ninja-build pkgconf python3 libevent-dev libjansson-dev libicu-dev libssl-dev
        libsystemd-dev libxxhash-dev libarchive-dev zlib1g-dev libpq-dev)
    fuzz_packages=(clang libclang-rt-14-dev llvm)
    lint_packages=(clang-format clang-tidy shellcheck flake8 mypy mandoc git check libvectorscan-dev
        libc6-dev-arm64-cross)
    test_packages=(check python3-pytest python3-jsonschema python3-selenium curl netcat-openbsd openssl unicode-data bzip2
        modsecurity-crs wamerican dict-gcide systemd strace haproxy prometheus chromium chromium-driver debhelper
        build-essential fakeroot git nginx-light wget iproute2 zstd xz-utils postgresql)
    deb_packages=(build-essential debhelper fakeroot git)
    container_packages=(mmdebstrap mount procps util-linux systemd python3-pytest)
    bench_packages=(libvectorscan-dev redis-server nginx-light wrk wamerican wamerican-insane dict-gcide modsecurity-crs
        python3.11-doc fortunes-ru fortunes-zh python3-jieba ripgrep curl postgresql)
}

as_root() {
    if [[ $EUID == 0 ]]; then "$@"; else sudo "$@"; fi
}

# Some packages are servers that the tests only borrow a program from. They are not to start, now or at boot.
disable_services() {
    local package
    [[ -d /run/systemd/system ]] || return 0
    for package in "$@"; do
        case $package in
        haproxy | prometheus | redis-server | nginx-light | postgresql) as_root systemctl disable --now "${package%-light}" || true ;;
        esac
    done
}

# need PACKAGE...: installs those that are missing. On a system without apt it lists them and lets the build try.
need() {
    local package missing=()
    if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian, so nothing is installed for you. Needed, by their Debian names: $*" >&2
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing: ${missing[*]}" >&2
    as_root apt-get update -qq >&2
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
    disable_services "${missing[@]}"
}

# configure DIRECTORY OPTION...: sets a build directory up, or brings its options up to date.
configure() {
    local directory=$1 options=${*:2} output
    shift
    [[ $(cat "$directory/.configured-with" 2>/dev/null) == "$options" ]] && return
    [[ -f $directory/build.ninja ]] && set -- "$@" --reconfigure
    output=$(meson setup "$directory" "$@" 2>&1) || {
        echo "$output" >&2
        return 1
    }
    echo "$options" >"$directory/.configured-with"
}
