"""Google's oc-config-validate, on the profile beside this file."""

import json
import sys
from pathlib import Path

from harness import run, serve

PROFILE = Path(__file__).with_name("oc_config_validate.yaml")


def test_every_case_of_the_profile_passes(tmp_path):
    results = tmp_path / "results.json"
    command = [sys.executable, "-m", "oc_config_validate", "--target_cert_as_root_ca"]
    with serve() as target:
        flags = "--target", target.address, "--tests_file", PROFILE, "--results_file", results
        outcome = run([*command, *flags])
    assert outcome.returncode == 0, outcome.stderr
    report = json.loads(results.read_text())
    assert [case for case in report["results"] if not case["success"]] == []
    assert report["tests_pass"] == PROFILE.read_text().count("!TestCase")
