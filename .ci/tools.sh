# Sourced by .ci/c and .ci/platforms, at the root of the checkout. They share one toolchain and one target directory.

# Installs those of these Debian packages that are missing.
need_debian() {
    local package missing=() sudo=()
    for package in "$@"; do
        [[ $(dpkg-query --show --showformat '${Status}' "$package" 2>&1) == *'ok installed' ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
}

# Puts the oldest Rust that Cargo.toml claims on the path, with the standard libraries for ARM and WebAssembly.
use_oldest_rust() {
    local version toolchain
    version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    toolchain=$CARGO_TARGET_DIR/rust-$version
    if [[ ! -e $toolchain/installed ]]; then
        command -v micromamba >/dev/null || { echo "Install micromamba, which fetches Rust $version." >&2 && return 1; }
        rm -rf "$toolchain"
        micromamba create --quiet --yes --prefix "$toolchain" --override-channels --channel conda-forge \
            "rust=$version" rust-std-aarch64-unknown-linux-gnu rust-std-wasm32-unknown-unknown
        touch "$toolchain/installed"
    fi
    export PATH=$toolchain/bin:$PATH
    rustc --version | grep -F "rustc $version."
}

export CARGO_TARGET_DIR=$PWD/target/platforms CARGO_INCREMENTAL=0
# CMake builds the release profile. These checks run little code, and optimising all of it would take many minutes.
export CARGO_PROFILE_RELEASE_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_LTO=off CARGO_PROFILE_RELEASE_CODEGEN_UNITS=16
