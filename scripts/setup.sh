#!/bin/sh
# Installs what is missing for `make demo` (scripts/setup.sh demo) or `make test` (... dev):
# system packages with apt, then the project and that extra into .venv.
set -eu
extra=${1:?usage: scripts/setup.sh demo|dev}
cd "$(dirname "$0")/.."

fail() {
    echo "setup: $*" >&2
    exit 3
}

have() {
    command -v "$1" > /dev/null
}

# finds COMPILER FILE: a compiler answers with the bare name for a file that it lacks.
finds() {
    have "$1" && [ -e "$("$1" -print-file-name="$2")" ]
}

# The first Python for which tmu has wheels; else any that runs the rest.
find_python() {
    for newest in 12 99; do
        for python in ${PYTHON:-python3 python3.12 python3.11 python3.10}; do
            fits="import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, $newest))"
            if "$python" -c "$fits" 2> /dev/null; then
                echo "$python"
                return
            fi
        done
    done
    return 1
}

venv_works() {
    .venv/bin/python -c 'import pip' 2> /dev/null
}

missing_packages() {
    venv_works || "$(find_python)" -c 'import ensurepip' 2> /dev/null || echo python3-venv
    have arm-none-eabi-gcc || echo gcc-arm-none-eabi
    finds arm-none-eabi-gcc libc_nano.a || echo libnewlib-arm-none-eabi
    have qemu-system-arm || echo qemu-system-arm
    [ "$extra" = dev ] || return 0

    for program in make git gcc g++ clang cmake gdb-multiarch openocd simavr cppcheck tcc; do
        have $program || echo $program
    done
    have qemu-system-riscv32 || echo qemu-system-misc
    have riscv64-unknown-elf-gcc || echo gcc-riscv64-unknown-elf
    finds riscv64-unknown-elf-gcc picolibc.specs || echo picolibc-riscv64-unknown-elf
    have avr-gcc || echo gcc-avr
    finds avr-gcc libc.a || echo avr-libc
    # On Ubuntu, chromium is a snap that apt cannot set up, and Frama-C is untried; their tests skip.
    if grep -qsx 'ID=debian' /etc/os-release; then
        have frama-c || echo frama-c-base
        have chromium || echo chromium
        have chromedriver || echo chromium-driver
        have pdftotext || echo poppler-utils
    fi
}

install_packages() {
    have apt-get || fail "install these (Debian's names), then run make again: $*"
    sudo=
    if [ "$(id -u)" != 0 ]; then
        have sudo || fail "as root, run: apt-get install $*"
        sudo=sudo
    fi
    echo "setup: installing $*" >&2
    # One unreachable source need not stop an install from the others.
    $sudo apt-get update -qq || true
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" ||
        fail "apt could not install: $*"
}

# shellcheck disable=SC2046 # package names hold no spaces
set -- $(missing_packages)
[ $# = 0 ] || install_packages "$@"

if ! venv_works; then
    python=$(find_python) || fail "Python 3.10 or newer is needed; PYTHON=... names one"
    "$python" -m venv .venv || fail "$python cannot make .venv: install its venv module"
fi

stamp=.venv/installed-$extra
wanted="$(pwd) $(cksum < pyproject.toml)"
if [ "$(cat "$stamp" 2> /dev/null)" != "$wanted" ]; then
    echo "setup: installing the Python packages into .venv" >&2
    .venv/bin/python -m pip install --quiet --editable ".[$extra]" || fail "pip failed"
    echo "$wanted" > "$stamp"
fi
