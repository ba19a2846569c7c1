#!/usr/bin/env bash
# Puts the programs that the monitoring and Helm tests need in .cache/tools/bin. It needs apt and micromamba.
set -euo pipefail
cd "$(dirname "$0")/.."
tools=$PWD/.cache/tools
conda_packages=(kubernetes-helm=4.2.0 kubernetes-server=1.34.3 etcd=3.4.16)
mkdir -p "$tools/bin"

if [[ ! -x $tools/bin/promtool ]]; then
    # Unpacked and not installed, since installing would start a service. The release of Debian pins its version.
    debs=(prometheus)
    apt-cache show promtool 2>/dev/null | grep '^Version:' >/dev/null && debs+=(promtool)
    mkdir -p "$tools/debian"
    (cd "$tools/debian" && apt-get download -qq "${debs[@]}" && for deb in *.deb; do dpkg-deb -x "$deb" .; done && rm ./*.deb)
    ln -sf ../debian/usr/bin/prometheus ../debian/usr/bin/promtool "$tools/bin/"
fi

if [[ $(cat "$tools/conda/wanted" 2>/dev/null) != "${conda_packages[*]}" ]]; then
    command -v micromamba >/dev/null || { echo "helm, kube-apiserver and etcd come from conda-forge: install micromamba" >&2; exit 1; }
    rm -rf "$tools/conda"
    micromamba create --yes --quiet --prefix "$tools/conda" --override-channels --channel conda-forge "${conda_packages[@]}"
    ln -sf ../conda/bin/helm ../conda/bin/kube-apiserver ../conda/bin/etcd "$tools/bin/"
    echo "${conda_packages[*]}" >"$tools/conda/wanted"
fi
