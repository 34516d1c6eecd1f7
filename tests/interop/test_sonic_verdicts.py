"""`gnmid validate` on the documents of SONiC's own model tests."""

import json
import re

from harness import GNMID, run

BAD_VALUE = "is not one of|is not a valid|fits no member|out of range|the leafref value"
# A reason is the model's own message, or names a kind of fault, or quotes libyang. These are our
# words for the last two.
OUR_WORDS = {
    "Pattern|DateTime": "does not match the pattern",
    "Range": "out of range",
    "Bounds": "out of range|fits no member",
    "Length": "length",
    "LeafRef": "the leafref value",
    "Must": "must condition",
    "When": "when condition",
    "Mandatory": "mandatory",
    "ListKey": "lacks its key",
    "UnknownElement": "unknown member",
    "MinElements": "too few elements",
    r"MaxElements|Too many (\w+ )?elements\.?": "too many elements",
    "InvalidValue|Invalid|Invalid value( .* element.?)?": BAD_VALUE,
    "Duplicated instance of .*": "given twice",
    r"Unique data leaf\(s\)": "must be unique",
}


def plain(text):
    """Upstream's copies of a message differ from the model's in spacing, case and punctuation."""
    return re.sub(r"\W+", "", text).lower()


def gives(verdict, reason):
    if isinstance(reason, list):
        return all(gives(verdict, part) for part in reason)
    for theirs, ours in OUR_WORDS.items():
        if re.fullmatch(theirs, reason):
            # Without the path, whose names could pass for a reason.
            return bool(re.search(ours, re.sub(r" /\S+", "", verdict)))
    return plain(reason) in plain(verdict)


def test_all_938_verdicts_and_their_reasons(corpus, tmp_path):
    cases = json.loads((corpus / "sonic/cases.json").read_text())
    for name, case in cases.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(case["data"]))
    files = [f"{name}.json" for name in cases]
    result = run([GNMID, "validate", "--yang", corpus / "sonic", *files], cwd=tmp_path)
    verdicts = dict(line.split(".json: ", 1) for line in result.stdout.splitlines())
    assert len(verdicts) == len(cases) == 938

    def is_right(case, verdict):
        if case["valid"]:
            return verdict == "ok"
        return verdict.startswith("invalid: ") and gives(verdict, case["reason"])

    wrong = {name: case for name, case in cases.items() if not is_right(case, verdicts[name])}
    assert {name: (case["reason"], verdicts[name]) for name, case in wrong.items()} == {}
