"""Measures how long `gnmid serve` takes to print its first line, and its resident memory then."""

import argparse
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
CORPUS = Path(os.environ.get("GNMID_CORPUS") or REPOSITORY.parent / "shared" / "corpus")


def start_once(command):
    """Milliseconds until ready, and megabytes resident."""
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as server:
        try:
            line = server.stdout.readline()
            elapsed = time.perf_counter() - started
            if not line.startswith(b"listening on "):
                sys.exit(server.stderr.read().decode())
            return elapsed * 1000, resident_kibibytes(server.pid) * 1024 / 1e6
        finally:
            server.terminate()


def resident_kibibytes(pid):
    if sys.platform == "linux":
        return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0])
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)]))


def report(label, command, runs):
    times, sizes = zip(*(start_once(command) for _ in range(runs)), strict=True)
    print(
        f"{label}: ready in {statistics.median(times):.0f} ms"
        f" ({min(times):.0f} to {max(times):.0f}),"
        f" {statistics.median(sizes):.1f} MB resident; median of {runs}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--runs", type=int, default=11)
    arguments = parser.parse_args()
    serve = [arguments.binary, "serve", "--listen", "127.0.0.1:0"]
    report("built-in device", serve, arguments.runs)
    models = CORPUS / "openconfig"
    if models.is_dir():
        report("full OpenConfig", [*serve, "--yang", models], arguments.runs)
    else:
        print(f"skipped: full OpenConfig, because {models} is absent; set GNMID_CORPUS")


if __name__ == "__main__":
    main()
