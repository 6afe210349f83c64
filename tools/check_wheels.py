"""Check that natmort and its app resolve from wheels alone: python tools/check_wheels.py"""

import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")

# Each platform's versions of Python, and whether copulae has wheels for it before 3.14.
PLATFORMS = {
    "x86_64-pc-windows-msvc": (PYTHONS, True),
    "aarch64-apple-darwin": (PYTHONS, True),
    "x86_64-manylinux_2_28": (PYTHONS, True),
    "aarch64-manylinux_2_28": (PYTHONS, False),
    "x86_64-apple-darwin": (PYTHONS[:-1], False),
}


def fault(platform: str, python: str, has_copulae: bool) -> str | None:
    command = [sys.executable, "-m", "uv", "pip", "compile", str(PROJECT), "--extra", "app"]
    command += ["--only-binary", ":all:", "--prerelease", "disallow", "--no-header"]
    command += ["--python", sys.executable, "--python-platform", platform]
    done = subprocess.run([*command, "--python-version", python], capture_output=True, text=True)
    if done.returncode:
        return done.stderr
    if ("copulae==" in done.stdout) != has_copulae:
        return "copulae should be installed wherever it has a wheel, and only there"
    return None


if __name__ == "__main__":
    faults = []
    for platform, (pythons, has_wheels) in PLATFORMS.items():
        for python in pythons:
            faults.append(fault(platform, python, has_wheels and python != "3.14"))
            print(f"{platform}, Python {python}: {faults[-1] or 'resolves'}", flush=True)
    sys.exit(any(faults))
