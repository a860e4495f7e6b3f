# The set-up that scripts/run and scripts/test share. Each step does nothing if it is done already.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

# What Qt's wheels link to, on X11 and off screen, and one font.
# shellcheck disable=SC2034
qt_packages=(
    fonts-dejavu-core libdbus-1-3 libegl1 libfontconfig1 libgl1 libglib2.0-0 libx11-xcb1
    libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0
    libxcb-render0 libxcb-shape0 libxcb-shm0 libxcb-sync1 libxcb-util1 libxcb-xfixes0 libxcb-xkb1
    libxkbcommon-x11-0 libxkbcommon0
)

say() { printf '%s\n' "$*" >&2; }

# install_system_packages NAME...: on Debian and Ubuntu, install those that are missing.
install_system_packages() {
    command -v apt-get >/dev/null && command -v dpkg-query >/dev/null || return 0
    local present name missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    # Newer releases rename some libraries, and the new package then provides the old name.
    present=$(dpkg-query -W -f '${db:Status-Status} ${Package} ${Provides}\n' |
        sed -n 's/^installed //p' | tr -s ', ' '\n')
    for name in "$@"; do
        grep -qxF "$name" <<<"$present" || missing+=("$name")
    done
    [ ${#missing[@]} -gt 0 ] || return 0

    say "Installing system packages: ${missing[*]}"
    [ "$(id -u)" = 0 ] || apt=(sudo "${apt[@]}")
    "${apt[@]}" update || true  # One broken source need not stop the installation.
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null ||
        say "That failed; going on without them. As root, run: apt-get install ${missing[*]}"
}

find_python() {
    local python
    for python in "${PYTHON:-python3}" python3.14 python3.13 python3.12 python3.11 python; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            printf '%s\n' "$python"
            return
        fi
    done
    say "tvrestore needs Python 3.11 or newer. Install it, or set PYTHON to its path."
    return 1
}

make_venv() {
    local python
    python=$(find_python)
    if ! "$python" -c 'import ensurepip' 2>/dev/null; then  # Debian ships it apart.
        install_system_packages "$("$python" -c \
            'import sys; print("python%d.%d-venv" % sys.version_info[:2])')"
    fi
    say "Making a Python environment in $venv"
    "$python" -m venv --clear "$venv"
}

# Print the lowest version that pyproject.toml allows of each package that tvrestore[all] needs.
lowest_versions() {
    sed -n '/^dependencies = /,/^all = /p' "$root/pyproject.toml" |
        grep -oE '[A-Za-z][][A-Za-z0-9_-]*>=[0-9.]+' | sed 's/>=/==/'
}

# install_project EXTRAS [PIN...]: install this checkout into $venv, and put that first on the PATH.
install_project() {
    local bin=$venv/bin stamp=$venv/installed wanted
    case $OSTYPE in msys* | cygwin*) bin=$venv/Scripts ;; esac
    # An environment does not survive a move of the checkout, or the removal of its Python.
    if ! grep -qsF "$venv" "$venv/pyvenv.cfg" "$stamp" ||
        ! "$bin/python" -c 'import pip' 2>/dev/null; then
        make_venv
    fi
    wanted="$venv $(cksum <"$root/pyproject.toml") $1"
    if ! grep -qsF "$wanted" "$stamp"; then  # "all" is also found in "all,test".
        say "Installing tvrestore[$1] and what it needs. The first time, this takes a few minutes."
        (cd "$root" && "$bin/python" -m pip install --quiet --disable-pip-version-check \
            -e ".[$1]" "${@:2}")
        printf '%s\n' "$wanted" >"$stamp"
    fi
    export PATH=$bin:$PATH
}
