# SPDX-License-Identifier: GPL-3.0-or-later
# Each job runs a command that a developer can run too: see docs/contributing.md.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  debian:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    container: ${{ matrix.image }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - {name: Debian 12, image: "debian:12", command: .ci/run}
          - {name: Debian 13, image: "debian:13", command: tools/check-checkout}
          - {name: Clang, image: "debian:12", command: tools/check-clang}
          - {name: aarch64 kernels, image: "debian:12", command: tools/check-arm}
    steps:
      - uses: actions/checkout@v4
      - run: ${{ matrix.command }}

  conda:
    name: conda-forge
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-file: environment.yml
          cache-environment: true
      - run: tools/check-checkout
        shell: bash -el {0}
