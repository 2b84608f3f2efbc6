#!/usr/bin/env bash
# Installs the last commit in each of the three ways, outside the checkout, and follows the README with each.
# Arguments pick among: deb cargo headless. `make check-installs` prepares what this needs.
set -euo pipefail
cd "$(dirname "$0")/.."

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# Shared with the checkout, so that dependencies are built once.
CARGO_TARGET_DIR=$(realpath "${CARGO_TARGET_DIR:-target}")
export CARGO_TARGET_DIR

readme=(
  tests/docs/test_examples.py::test_the_readmes_first_example
  tests/docs/test_examples.py::test_the_api_page_leads_into_the_readmes_python
)
window=tests/window/test_main_job.py
unit=tests/docs/test_examples.py::test_the_command_of_the_systemd_unit

fail() {
  echo "$1" >&2
  exit 1
}

# try FOLDER TEST...: the demo with an empty environment, and then the tests against the binaries in FOLDER.
try() {
  local binaries=$1
  shift
  (cd "$scratch" && env -i "$binaries/lanyard" demo >/dev/null)
  TEST_BINARIES=$binaries target/venv/bin/pytest --quiet "$@"
}

# Cargo cannot tell the clone's crates from the checkout's, and would take either's build for the other's.
forget_our_crates() {
  local packages
  mapfile -t packages < <(sed -n 's/^name = "\(lanyard.*\)"/--package=\1/p' Cargo.lock)
  cargo clean --quiet --release "${packages[@]}"
}

install_from_git() {
  local root=$1 repository=$PWD status=0
  shift
  forget_our_crates
  (cd "$scratch" && cargo install --locked --root "$root" --git "file://$repository" --rev "$(git -C "$repository" rev-parse HEAD)" "$@" lanyard) ||
    status=$?
  forget_our_crates
  return "$status"
}

check_deb() {
  local package file root=$scratch/deb/usr
  package=$(find "$CARGO_TARGET_DIR/dist/bundle/deb" -maxdepth 1 -name '*.deb')
  apt-get install --simulate "$package" >/dev/null || fail "apt cannot satisfy the package's dependencies."
  dpkg-deb --extract "$package" "$scratch/deb"
  for file in bin/lanyard bin/lanyard-desktop share/bash-completion/completions/lanyard share/zsh/vendor-completions/_lanyard \
    share/fish/vendor_completions.d/lanyard.fish share/man/man1/lanyard.1.gz \
    share/icons/hicolor/128x128/apps/lanyard.png; do
    [[ -s $root/$file ]] || fail "The package lacks /usr/$file."
  done
  grep -qx 'Exec=lanyard-desktop' "$root"/share/applications/*.desktop || fail "The desktop entry does not open the window."
  try "$root/bin" "${readme[@]}" "$window"
}

check_cargo() {
  install_from_git "$scratch/cargo"
  try "$scratch/cargo/bin" "${readme[@]}" "$window"
}

# As on a server: Node and pkg-config, through which GTK is found, fail if they are called at all.
check_headless() {
  local program
  mkdir "$scratch/absent"
  for program in node npm pkg-config; do
    ln -s /bin/false "$scratch/absent/$program"
  done
  PATH=$scratch/absent:$PATH install_from_git "$scratch/headless" --no-default-features
  [[ $(ls "$scratch/headless/bin") == lanyard ]] || fail "The headless build made more than lanyard."
  if ldd "$scratch/headless/bin/lanyard" | grep -E 'gtk|webkit|dbus'; then
    fail "The headless build links a desktop library."
  fi
  try "$scratch/headless/bin" "${readme[@]}" "$unit"
}

(($# > 0)) || set -- deb cargo headless
for way in "$@"; do
  echo "== $way"
  case $way in
    deb) check_deb ;;
    cargo) check_cargo ;;
    headless) check_headless ;;
    *) fail "There is no way named $way. Choose from: deb cargo headless" ;;
  esac
done
echo "Works: $*."
