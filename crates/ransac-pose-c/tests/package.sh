#!/usr/bin/env bash
# Does what a user does, by the blocks of docs/c.md. It builds and installs from a copy of the checkout, removes that,
# moves the installed tree, and builds the page's programs and examples/cpp against it with no Rust on the path.
set -euo pipefail
root=$(cd "$(dirname "$0")/../../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# Prints the page's nth block of a language.
block() {
    awk -v fence="\`\`\`$1" -v wanted="$2" '
        $0 == "```" { inside = 0 }
        inside { print; printed = 1 }
        $0 == fence && ++seen == wanted { inside = 1 }
        END { exit !printed }' "$root/docs/c.md"
}
[[ $(grep -c '^```[a-z]' "$root/docs/c.md") == 7 ]] || { echo "Run every block of docs/c.md here." >&2 && exit 1; }

mkdir checkout found fetched plain
# With their times, so that cargo can reuse what it built from the originals.
cp -a "$root"/{Cargo.toml,Cargo.lock,LICENSE-*,benches,crates,examples,tests} checkout
cp -r checkout/examples/cpp example
block cpp 1 | tee found/main.cpp >fetched/main.cpp
block cmake 1 >found/CMakeLists.txt
block c 1 >plain/main.c
block sh 1 >install.sh
block sh 2 >example.sh
block sh 3 >plain/build.sh

block cmake 2 >fetch.cmake
sed -e '/^find_package(ransac_pose/{r fetch.cmake' -e 'd}' found/CMakeLists.txt >fetched/CMakeLists.txt
cmake -S fetched -B fetched/build -DFETCHCONTENT_SOURCE_DIR_RANSAC_POSE="$work/checkout"
cmake --build fetched/build
fetched/build/locate | grep '5 inliers'

(cd checkout && PREFIX=$work/first bash -e ../install.sh)
rm -rf checkout fetched
export PREFIX=$work/moved PATH=/usr/bin:/bin
mv first "$PREFIX"
if grep -rIF -e "$work" -e "$root" "$PREFIX"; then
    echo "The installed files name a path that may be gone." >&2 && exit 1
fi

mkdir examples && mv example examples/cpp
bash -e example.sh
cmake -S found -B found/build -DCMAKE_PREFIX_PATH="$PREFIX" -DBUILD_SHARED_LIBS=ON
cmake --build found/build
found/build/locate | grep '5 inliers'
(cd plain && bash -e build.sh) | grep '5 inliers'
