"""Where the templates and the example are: inside the package when installed, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

TEMPLATES = _ROOT / "templates"
EXAMPLE = _ROOT / "data" / "example"
EXAMPLES = {
    name: EXAMPLE if name == "wave" else EXAMPLE.with_name(name)
    for name in ("hospital", "wave", "winter", "office", "season")
}
