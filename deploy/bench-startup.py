"""Measures how long `gnmid serve` takes to print its first line, and its resident memory then."""

import argparse
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent


def start_once(command: list[str]) -> tuple[float, float]:
    """Milliseconds until ready, and megabytes resident."""
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as server:
        assert server.stdout
        assert server.stderr
        try:
            line = server.stdout.readline()
            elapsed = time.perf_counter() - started
            if not line.startswith(b"listening on "):
                sys.exit(server.stderr.read().decode())
            return elapsed * 1000, resident_kibibytes(server.pid) * 1024 / 1e6
        finally:
            server.terminate()


def resident_kibibytes(pid: int) -> int:
    if sys.platform == "linux":
        return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0])
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)]))


def report(label: str, command: list[str], runs: int) -> None:
    times, sizes = zip(*(start_once(command) for _ in range(runs)), strict=True)
    print(
        f"{label}: ready in {statistics.median(times):.0f} ms"
        f" ({min(times):.0f} to {max(times):.0f}),"
        f" {statistics.median(sizes):.1f} MB resident; median of {runs}"
    )


def find_openconfig() -> Path | None:
    """Looks in the same places as tests/support/corpus.rs."""
    chosen = os.environ.get("GNMID_CORPUS")
    locations = [chosen] if chosen else ["tests/corpus", "../shared/corpus"]
    folders = (REPOSITORY / location / "openconfig" for location in locations)
    return next((folder for folder in folders if folder.is_dir()), None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--runs", type=int, default=11)
    arguments = parser.parse_args()
    serve = [arguments.binary, "serve", "--listen", "127.0.0.1:0"]
    report("built-in device", serve, arguments.runs)
    if models := find_openconfig():
        report("full OpenConfig", [*serve, "--yang", str(models)], arguments.runs)
    else:
        print("skipped: full OpenConfig needs the corpus; run `make corpus` or set GNMID_CORPUS")


if __name__ == "__main__":
    main()
