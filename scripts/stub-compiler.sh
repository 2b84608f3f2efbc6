#!/usr/bin/env bash
# Stands in for a C compiler and an archiver in check-targets.sh. It only creates the file that it is asked for.
set -euo pipefail

previous=
for argument; do
  case $previous in
    -o | cq | cqD) : >"$argument" ;;
  esac
  case $argument in
    -Fo?*) : >"${argument#-Fo}" ;;
    -out:?*) : >"${argument#-out:}" ;;
    # Windows resources are preprocessed, and then really compiled by llvm-rc.
    *.rc) cat "$argument" ;;
  esac
  previous=$argument
done
