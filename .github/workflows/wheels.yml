# Builds one abi3 wheel per platform, and the sdist. Each is installed and run before it is kept as
# an artifact. Nothing is published.
name: Wheels

on:
  push:
    tags: ["v*"]
  pull_request:
    paths: ["**/Cargo.toml", Cargo.lock, .cargo/**, pyproject.toml, scripts/wheel, .github/workflows/wheels.yml]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x86_64, runner: ubuntu-latest, build: scripts/wheel }
          - { name: linux-aarch64, runner: ubuntu-24.04-arm, build: scripts/wheel }
          - { name: macos-arm64, runner: macos-latest, build: maturin build --release --locked --out dist }
          - { name: macos-x86_64, runner: macos-15-intel, build: maturin build --release --locked --out dist }
          - { name: windows-x86_64, runner: windows-latest, build: maturin build --release --locked --out dist }
          - { name: sdist, runner: ubuntu-latest, build: maturin sdist --out dist }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: |
          rustup toolchain install 1.95 --profile minimal
          rustup default 1.95
          python -m pip install "maturin>=1.9,<2"
      - name: Build
        run: ${{ matrix.build }}
      - name: Install and run
        run: |
          python -m pip install dist/* pytest hypothesis
          simcache report --example --output "$RUNNER_TEMP/report.html"
          python -m pytest tests/stored
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist
          if-no-files-found: error
