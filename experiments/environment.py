"""What the results were made with."""

import json
import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import nsls
from nsls.base.files import write_files

FILE = "environment.json"


@cache
def package_versions() -> dict[str, str]:
    packages = ("numpy", "numba", "llvmlite", "scipy", "moocore", "pandas", "matplotlib", "joblib")
    own = {"nsls": nsls.__version__, "python": platform.python_version()}
    return own | {package: version(package) for package in packages}


def cpu() -> str:
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return model[1]
    return platform.processor() or platform.machine()


def _commit() -> str | None:
    """Of the checkout, if this is one, marked if its code has uncommitted changes."""
    root = Path(nsls.__file__).resolve().parent.parent
    if not (root / ".git").exists():
        return None

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(root), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    with suppress(OSError, subprocess.CalledProcessError):
        changed = git("status", "--porcelain", "--untracked-files=no", "--", "*.py", "configs")
        return git("rev-parse", "--short=12", "HEAD") + (" with changes" if changed else "")
    return None


def record(results: Path) -> None:
    system = f"{platform.system()} {platform.machine()}"
    described = {"cpu": cpu(), "system": system, "commit": _commit()} | package_versions()
    write_files({results / FILE: (json.dumps(described, indent=2) + "\n").encode()})


def summary(results: Path) -> str:
    """What `record` wrote, as a sentence."""
    try:
        described = json.loads((results / FILE).read_bytes())
        return ", ".join(f"{name} {value}" for name, value in described.items() if value) + "."
    except (OSError, ValueError, AttributeError):
        return "not recorded."
