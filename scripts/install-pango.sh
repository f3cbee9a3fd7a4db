#!/bin/sh
# Install Pango if the given Python cannot render PDFs. Where that takes a password, print the command instead.
set -eu
renders() { "$1" -c "import weasyprint" >/dev/null 2>&1; }
renders "$1" && exit 0

root="sudo "
[ "$(id -u)" = 0 ] && root=""
if command -v apt-get >/dev/null; then
    install="${root}apt-get update && ${root}apt-get install -y libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0"
elif command -v dnf >/dev/null; then
    install="${root}dnf install -y pango"
elif command -v pacman >/dev/null; then
    install="${root}pacman -S --noconfirm pango"
elif command -v apk >/dev/null; then
    install="${root}apk add pango"
elif command -v brew >/dev/null; then
    root="" install="brew install pango"
else
    echo "PDFs need the Pango library. Install it with this system's package manager, then run make again." >&2
    exit 1
fi

if [ -z "$root" ] || sudo -n true 2>/dev/null; then
    sh -c "$install" && renders "$1" && exit 0
fi
printf 'PDFs need the Pango library. Run this, then make again:\n\n    %s\n\n' "$install" >&2
exit 1
