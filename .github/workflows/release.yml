# Builds the wheels, the source distribution and the programs. A tag such as v0.1.0 also drafts a release of them.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        # A Linux program needs a glibc as new as its builder's, so that is the oldest at hand.
        include:
          - {runner: ubuntu-22.04, target: x86_64-unknown-linux-gnu}
          - {runner: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu}
          - {runner: macos-15-intel, target: x86_64-apple-darwin}
          - {runner: macos-15, target: aarch64-apple-darwin}
          - {runner: windows-2025, target: x86_64-pc-windows-msvc}
    runs-on: ${{ matrix.runner }}
    env:
      TARGET: ${{ matrix.target }}
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - name: Build the program
        run: |
          rustup toolchain install stable --profile minimal --target "$TARGET"
          cargo +stable build --release --locked --target "$TARGET" --target-dir built
      - name: Try and pack the program
        run: |
          folder="eigenloop-$TARGET"
          ending=$([ "$RUNNER_OS" != Windows ] || echo .exe)
          mkdir "$folder" programs
          cp -r "built/$TARGET/release/eigenloop$ending" README.md LICENSE-* models "$folder"
          "$folder/eigenloop$ending" synth models/two_mass.yaml --out design.yaml
          "$folder/eigenloop$ending" verify models/two_mass.yaml design.yaml
          [ "$GITHUB_REF_TYPE" != tag ] || [ "$("$folder/eigenloop$ending" --version)" = "eigenloop ${GITHUB_REF_NAME#v}" ]
          tar -czf "programs/$folder.tar.gz" "$folder"
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: auto
          args: --release --locked --out dist
      - name: Test the wheel
        run: |
          wheels=(dist/*.whl)
          python -m pip install "${wheels[0]}[test]"
          python -m pytest
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: |
            dist/*.whl
            programs/*.tar.gz

  source:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.10"
      - name: Build the source distribution, and install from it
        run: |
          python -m pip install build
          python -m build --sdist
          python -m pip install dist/*.tar.gz
          eigenloop synth models/two_mass.yaml
      - uses: actions/upload-artifact@v4
        with:
          name: source
          path: dist/*.tar.gz

  draft:
    if: github.ref_type == 'tag'
    needs: [build, source]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          path: files
      - name: Draft the release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          mapfile -t files < <(find files -type f)
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --title "$GITHUB_REF_NAME" --notes "" "${files[@]}"
